"""The verdict on a published number, at our defaults and under the reading `as_published`, and their totals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from firmkernels.exhibits import Cause, Published

Score = Mapping[str, Any]
READINGS = {"": "default", "_as_published": "as_published"}  # by the suffix of their columns

RULES = {
    "needs licensed data": "Only the paper's own data can reproduce it; ours is from other or simulated data.",
    "fitted": "Ours was fitted to it and is within 10%, which is no evidence. A fit that ends further off differs.",
    "matches": "Ours rounds to the printed number.",
    "within rounding": "The printed number is reached when parameters move within their printed rounding.",
    "within tolerance": "It comes from another program, and the gap is inside the stated numerical error.",
    "differs": "Not reproduced from the text. We lack the authors' code, so the cause may lie on either side.",
}
CAUSES: dict[Cause, str] = {
    "paper contradicts itself": "It conflicts with the paper's other figures or equations; the reason shows how.",
    "source incomplete": "It rests on something that our source does not state.",
    "simulation noise": "The paper's figure comes from a simulation whose error is of the size of the gap.",
    "unexplained": "We have no proof of a cause. The reason may give a guess.",
}
_NEAR_FIT = 0.1
_SLACK = 1 + 1e-9  # a tie in decimal digits is not one in binary


def verdict(figure: Published) -> str:
    """The first of RULES that applies."""
    if figure.needs_data:
        return "needs licensed data"
    reach = figure.rounding * _SLACK
    if figure.fitted:
        is_near = abs(figure.ours - figure.paper) <= max(reach, _NEAR_FIT * abs(figure.paper - figure.origin))
        return "fitted" if is_near else "differs"
    if abs(figure.ours - figure.paper) <= reach:
        return "matches"
    if figure.spread and min(figure.spread) - reach <= figure.paper <= max(figure.spread) + reach:
        return "within rounding"
    if abs(figure.ours - figure.paper) <= figure.tolerance:
        return "within tolerance"
    return "differs"


def as_published(figure: Published) -> Published:
    """The figure with the reading's number in place of the default's."""
    if figure.ours_as_published is None:
        return figure
    return replace(
        figure,
        ours=figure.ours_as_published,
        fitted=figure.fitted_as_published,
        spread=figure.spread_as_published,
    )


def score(figure: Published) -> Score:
    """One row of the scoreboard, by column."""
    default, reading = _against(figure), _against(as_published(figure))
    verdicts = {default["verdict"], reading["verdict"]}
    unknown = "No reason is known." if "differs" in verdicts else ""
    return {
        "figure": figure.label,
        "published": figure.paper,
        "ours": figure.ours,
        "verdict": default["verdict"],
        "reason": "" if verdicts == {"matches"} else figure.reason or unknown,
        "cause": figure.cause if "differs" in verdicts else "",
        **default,
        **{f"{name}_as_published": cell for name, cell in reading.items()},
    }


def totals(scores: Sequence[Score], suffix: str) -> dict[str, int]:
    """Under one of READINGS: counts by verdict, and of those that differ, by sign and by cause."""
    verdicts = [row[f"verdict{suffix}"] for row in scores]
    differing = [row for row in scores if row[f"verdict{suffix}"] == "differs"]
    return {
        **{rule: verdicts.count(rule) for rule in RULES},
        "all": len(scores),
        "wrong sign": sum(row[f"sign_agrees{suffix}"] == "no" for row in differing),
        **{cause: sum(row["cause"] == cause for row in differing) for cause in CAUSES},
    }


def _against(figure: Published) -> dict[str, Any]:
    gap, theirs, ours = figure.ours - figure.paper, figure.paper - figure.origin, figure.ours - figure.origin
    has_sign = theirs != 0 and not math.isnan(ours) and not figure.needs_data
    return {
        "ours": figure.ours,
        "verdict": verdict(figure),
        "gap": gap,
        "gap_percent": 100 * gap / abs(theirs) if theirs else math.nan,
        "sign_agrees": ("yes" if theirs * ours > 0 else "no") if has_sign else "",
    }
