"""The empirical tables of Benedetti-Fasil et al. (2024), each beside its printed numbers."""

from collections.abc import Sequence

from firmkernels.exhibits import Exhibit
from firmsweep.papers.analysis import Data, analysis, beside, regression_table

CYCLICALITY_NEEDS = ("rd_growth", "output_growth", "industry")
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
    """Equation 29: real R&D growth on the industry's real output growth, by quartile of profitability."""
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


_PRINTED_3 = (
    "2.283 2.093 2.282 2.012",
    "-1.670 -1.667 -1.667 -1.666",
    "-1.710 -1.708 -1.720 -1.719",
    "-1.733 -1.737 -1.733 -1.734",
)


@analysis(needs=(*CYCLICALITY_NEEDS, "profit_quartile"))
def table_3(data: Data) -> Exhibit:
    """Table 3: firms ranked by real pretax income."""
    title = "Table 3: the cyclicality of R&D, by real pretax income"
    return cyclicality(data, title, "profit_quartile", "real pretax income", _PRINTED_3)


_PRINTED_5 = (
    "2.460 2.212 2.484 2.200",
    "-1.850 -1.844 -1.881 -1.876",
    "-1.986 -1.978 -2.017 -2.009",
    "-2.031 -2.032 -2.065 -2.064",
)


@analysis(needs=(*CYCLICALITY_NEEDS, "margin_quartile"))
def table_5(data: Data) -> Exhibit:
    """Table 5: firms ranked by pretax income over sales."""
    title = "Table 5: the cyclicality of R&D, by pretax income over sales"
    return cyclicality(data, title, "margin_quartile", "pretax income over sales", _PRINTED_5)
