"""The verdict on a published number."""

from firmkernels.exhibits import Published

RULES = {
    "needs licensed data": "Only the paper's own data can reproduce it; ours is from other or simulated data.",
    "fitted": "Ours was fitted to it and is within 10%, which is no evidence. A fit that ends further off differs.",
    "matches": "Ours rounds to the printed number.",
    "within rounding": "The printed number is reached when parameters move within their printed rounding.",
    "differs": "Not reproduced from the text. We lack the authors' code, so the cause may lie on either side.",
}
_NEAR_FIT = 0.1
_SLACK = 1 + 1e-9  # a tie in decimal digits is not one in binary


def verdict(figure: Published) -> str:
    """The first of RULES that applies."""
    if figure.needs_data:
        return "needs licensed data"
    reach = figure.rounding * _SLACK
    if figure.fitted:
        is_near = abs(figure.ours - figure.paper) <= max(reach, _NEAR_FIT * abs(figure.paper))
        return "fitted" if is_near else "differs"
    if abs(figure.ours - figure.paper) <= reach:
        return "matches"
    if figure.spread and min(figure.spread) - reach <= figure.paper <= max(figure.spread) + reach:
        return "within rounding"
    return "differs"
