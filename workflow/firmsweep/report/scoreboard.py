"""The verdict on a published number."""

from firmkernels.exhibits import Published

RULES = {
    "needs licensed data": "Only the paper's own data can reproduce it; ours is from other or simulated data.",
    "fitted": "Ours was a calibration target, or a choice was made to reach it, so agreement is no evidence.",
    "matches": "Ours rounds to the printed number.",
    "within rounding": "The printed number is reached when parameters move within their printed rounding.",
    "differs": "Not reproduced from the text. We lack the authors' code, so the cause may lie on either side.",
}
_SLACK = 1 + 1e-9  # a tie in decimal digits is not one in binary


def verdict(figure: Published) -> str:
    """The first of RULES that applies."""
    if figure.needs_data:
        return "needs licensed data"
    if figure.fitted:
        return "fitted"
    reach = figure.rounding * _SLACK
    if abs(figure.ours - figure.paper) <= reach:
        return "matches"
    if figure.spread and min(figure.spread) - reach <= figure.paper <= max(figure.spread) + reach:
        return "within rounding"
    return "differs"
