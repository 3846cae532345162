"""What the experiments share."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from firmkernels.exhibits import Table
from firmkernels.models.product_lines import MODEL
from firmkernels.replication import values_of

OUR_FIT = (
    "The baseline is our own fit to four of the paper's figures: the size-growth slope, the entry share, growth, "
    "and growth without the limit."
)
NOT_REPRODUCED = (
    "The paper's Tables 8, 10 and 11 did not come out under any reading that we tried. We have its text but not "
    "its code, so a misprint or an unreported detail may explain the gaps."
)
CAVEAT = f"{NOT_REPRODUCED} {OUR_FIT}"
PRESETS = ("baseline", "table7", "smm")  # those that stand for this paper
PRINTED_LIMIT = 5.76e-4
# The paper's own scheme and bounds, on which its printed pledgeability has a solution. z_min is inferred from eq. 26.
PAPER_GRID = {
    "scheme": "linear",
    "n_max": 10,
    "z_points": 108,
    "z_min": 0.01,
    "z_max": 6.0,
    "edge_limit": math.inf,
}


def results(preset: str | None = None, **changes: Any) -> dict[str, Any]:
    return values_of(MODEL.solve(MODEL.point(preset, **changes), frozenset({"distribution", "policies"})))


def results_or_gaps(preset: str | None = None, **changes: Any) -> Mapping[str, float]:
    """Scalar results, all NaN where the point fails."""
    return defaultdict(lambda: math.nan, MODEL.solve(MODEL.point(preset, **changes), frozenset()).values)


def table_of(
    title: str, cases: Mapping[str, Mapping[str, float]], names: Sequence[str], note: str = ""
) -> Table:
    return Table(title, list(cases), names, [[case[name] for name in names] for case in cases.values()], note)
