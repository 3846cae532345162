"""Equation 29: real R&D growth on the industry's real output growth, by quartile of profitability."""

from collections.abc import Sequence

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside, regression_table

NEEDS = ("rd_growth", "output_growth", "industry")
_EFFECTS = {
    "No effects": [],
    "Year effects": ["year"],
    "Industry effects": ["industry"],
    "Both": ["year", "industry"],
}
_UPPER = (2, 3, 4)
_TERMS = {"Output growth": "output_growth", **{f"Times quartile {k}": f"growth_in_{k}" for k in _UPPER}}
_REASON = (
    "The paper gives no formula, trimming or clustering for R&D growth, and its 7,413 rows are not balanced."
)


def cyclicality(data: Data, title: str, quartile: str, ranking: str, paper: Sequence[str]) -> Exhibit:
    frame = data.frame
    for k in _UPPER:
        frame[f"quartile_{k}"] = (frame[quartile] == k).astype(float).where(frame[quartile].notna())
        frame[f"growth_in_{k}"] = frame[f"quartile_{k}"] * frame["output_growth"]
    x, cluster = (
        [*_TERMS.values(), *(f"quartile_{k}" for k in _UPPER)],
        data.about.options.get("cluster", "firm"),
    )
    columns = {
        label: data.fit("fe", y="rd_growth", x=x, absorb=effects, cluster=[cluster])
        for label, effects in _EFFECTS.items()
    }
    note = f"Quartiles are of firm effects in {ranking}, within industry. Errors are clustered by {cluster}."
    table = regression_table(
        f"Real R&D growth, by quartile of {ranking}", columns, _TERMS, {"Observations": "n_obs"}, note
    )
    return Exhibit(title, [table], published=beside(table, dict(zip(_TERMS, paper, strict=True)), _REASON))
