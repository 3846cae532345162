"""The samples and regressions that several tables and figures of Hu (2019) share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from firmkernels.exhibits import Table
from firmsweep.data.estimators.sample import Estimate
from firmsweep.data.formulas.evaluate import derived
from firmsweep.papers.analysis import Data, regression_table
from firmsweep.papers.product_lines.recipe import CONTROLS, INSTRUMENT_LAGS

# Equation 1: the share of internal patents, given last year's cash flow.
INTERNAL_NEEDS = ("internal_50", "dependence", "crisis", "cash_ratio_1", *CONTROLS)
INTERNAL_WANTS = ("sector_growth",)
PERIOD = "2002 <= year <= 2016"
LIMITS = {"left": 0, "right": 1}
# Each term of the equation, and what it multiplies cash flow by.
MAIN = {"slope": "dependence", "crisis_slope": "dependence * crisis"}
TERMS = {"Cash flow x dependence": "slope", "The same x crisis": "crisis_slope"}
COUNTS = {"Observations": "n_obs", "Firms": "n_firms"}


def controls(data: Data) -> list[str]:
    return [name for name in (*CONTROLS, *INTERNAL_WANTS) if name in data.frame]


def note(data: Data) -> str:
    """The controls that `controls` really finds."""
    sector = ", the growth of the sector's value added" if "sector_growth" in controls(data) else ""
    return f"Every column has firm controls{sector} and year effects. Cash flow is last year's."


def with_terms(data: Data, factors: Mapping[str, str], ratio: str = "cash_ratio") -> Data:
    """Adds each term, and its instruments: this year's factor times cash flow three to eight years ago."""
    lagged = "fillna({}, 0)" if data.about.options.get("missing_lags", "zero") == "zero" else "{}"
    formulas = {term: f"{factor} * {ratio}_1" for term, factor in factors.items()} | {
        f"{term}_{lag}": f"{factor} * " + lagged.format(f"{ratio}_{lag}")
        for term, factor in factors.items()
        for lag in INSTRUMENT_LAGS
    }
    return replace(data, frame=derived(data.frame, formulas))


def iv_tobit(
    data: Data,
    factors: Mapping[str, str] = MAIN,
    y: str = "internal_50",
    ratio: str = "cash_ratio",
    period: str = PERIOD,
) -> Estimate | None:
    """The preferred model, with correlated random effects."""
    x, terms = controls(data), list(factors)
    instruments = [f"{term}_{lag}" for term in terms for lag in INSTRUMENT_LAGS]
    keys = {"x": x, "endog": terms, "instruments": instruments, "mundlak": [*terms, *x], "dummies": ["year"]}
    return with_terms(data, factors, ratio).fit("iv_tobit", period, y=y, **keys, **LIMITS)


def share_table(
    data: Data,
    title: str,
    columns: Mapping[str, Estimate | None],
    notes: Sequence[str],
    statistics: Mapping[str, str] = {},
) -> Table:
    return regression_table(title, columns, TERMS, {**COUNTS, **statistics}, " ".join([*notes, note(data)]))
