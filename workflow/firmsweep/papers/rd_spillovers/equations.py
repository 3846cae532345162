"""The samples and regressions that several tables and figures of the online appendix on R&D spillovers share."""

from collections.abc import Mapping, Sequence
from typing import Any

from firmkernels.exhibits import Exhibit
from firmsweep.data.estimators.sample import Estimate
from firmsweep.papers.analysis import Data, beside, regression_table

# What the descriptive exhibits share.
WITH_RD = "rd_stock >= 0.05"  # 50 million dollars
GROUPS = {"Without R&D": f"not {WITH_RD}", "With R&D": WITH_RD}
LABELS = {
    "bea_capital": "Capital (BEA method)",
    "age_capital": "Capital (average-age method)",
    "real_sales": "Sales",
    "emp": "Employees (thousands)",
    "rd_stock_zero": "R&D stock (from zero)",
    "rd_stock_steady": "R&D stock (from spending / depreciation)",
    "rd_stock_growing": "R&D stock (from spending / (depreciation + growth))",
    "investment": "Investment",
    "real_rd": "R&D spending",
}
UNITS = "The main sample, in billions of 2012 dollars."


# Equation B.1, which Tables B.3-B.9 estimate in different ways.
PROCESS_NEEDS = ("log_value_added", "log_labour", "log_capital", "log_materials", "log_rd", "main")
Keys = Mapping[str, Any]
SPECIFICATIONS: dict[str, Keys] = {
    "(1)": {"rd_terms": ["rd_linear"]},
    "(2)": {"rd_terms": ["rd_linear", "rd_square"]},
    "(3)": {"rd_terms": ["rd_linear", "spillover"]},
    "(4)": {},
}
TERMS = {"Own R&D stock": "rd_linear", "Its square": "rd_square", "Times aggregate R&D": "spillover"}
STATISTICS = {
    "Adjusted R²": "r2_adjusted",
    "F of the R&D terms": "rd_f",
    "AIC": "aic",
    "Observations": "n_second_stage",
    "Bootstrap draws without a root": "n_failed_draws",
}
REASON = (
    "The appendix does not state the unit of R, its treatment of skipped years, or the BEA series it used."
)


def fit(data: Data, label: str, keep: str = "main", **keys: Any) -> Estimate | None:
    """The benchmark, with `keys` changed. Its warnings go to the exhibit under `label`."""
    chosen = data.about.options
    benchmark: dict[str, Any] = {
        "y": "log_value_added",
        "free": ["log_labour"],
        "state": ["log_capital"],
        "proxy": "log_materials",
        "rd": "log_rd",
        **{key: chosen[key] for key in ("draws", "seed", "lagged_productivity") if key in chosen},
    }
    own = Data(data.frame, data.about)
    result = own.fit("acf", keep, **{**benchmark, **keys})
    data.notes += [f"{label}: {note}" for note in own.notes]
    return result


def process_table(
    data: Data,
    title: str,
    columns: Mapping[str, Keys],
    paper: Sequence[str],
    terms: Mapping[str, str] = TERMS,
) -> Exhibit:
    """`paper` has a printed row for each term."""
    estimates = {label: fit(data, label, **keys) for label, keys in columns.items()}
    note = (
        "R&D stocks enter as log(1 + R). Errors are from a bootstrap over firms. Each column has its own "
        "elasticities and so its own productivity: R² and AIC are not strictly comparable."
    )
    table = regression_table("Log productivity", estimates, terms, STATISTICS, note)
    return Exhibit(title, [table], published=beside(table, dict(zip(terms, paper, strict=True)), REASON))
