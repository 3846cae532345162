"""The keys that estimators take, and finding an estimator by name."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from math import inf
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, Literal, Self

from pydantic import ConfigDict, Field, FiniteFloat, model_validator

from firmkernels.errors import InputError, unknown
from firmsweep.core.spec import Names, Strict
from firmsweep.core.validation import validated
from firmsweep.data.estimators.term_grammar import columns_of
from firmsweep.data.formulas.grammar import Formula, NewColumn, columns_in

MAX_INPUTS = 5
MAX_WITH_CONTROLS = 8
Term = Literal["rd_linear", "rd_square", "spillover", "aggregate_level"]


class EstimatorOptions(Strict):
    term_keys: ClassVar[tuple[str, ...]] = ()  # the lists that may hold factors and interactions

    y: str
    """The outcome."""

    def columns(self) -> list[str]:
        """The columns that the usual keys name. An estimator with other such keys adds theirs."""
        keys = ("x", "endog", "instruments", "absorb", "cluster", "mundlak", "dummies")
        return [self.y, *(name for key in keys for name in getattr(self, key, None) or ())]

    def required(self, key: str) -> list[str]:
        """What a row must have to enter the equation whose terms `key` lists."""
        return self.columns()

    def effects(self, key: str, firm: str | None, year: str | None) -> list[str | None]:
        """The columns whose levels each have an effect of their own in that equation."""
        years = [year] if getattr(self, "year_dummies", False) else []
        return [*getattr(self, "absorb", ()), *getattr(self, "dummies", ()), *years]


class EquationOptions(EstimatorOptions):
    term_keys: ClassVar[tuple[str, ...]] = ("x",)

    x: Names = []
    """The regressors: columns, factors or interactions."""

    @property
    def regressors(self) -> list[str]:
        return self.x

    @model_validator(mode="after")
    def _regressors_are_distinct(self) -> Self:
        if not self.regressors:
            raise InputError("name at least one regressor")
        lists = {key: names for key, names in self if isinstance(names, list)}
        for names in ([self.y, *self.regressors], *lists.values()):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise InputError(f"the column '{repeated[0]}' is named twice")
        if "const" in self.regressors and not lists.get("absorb"):
            raise InputError("the constant, const, is added for you: leave it out")
        return self


class LinearOptions(EquationOptions):
    absorb: Names = []
    """Columns whose fixed effects are absorbed."""
    cluster: Names = Field([], max_length=2)
    """One or two columns by which errors are clustered."""
    errors: Literal["classical", "robust"] = "classical"
    """The kind of standard errors, where there is no `cluster`."""
    weights: str | None = None
    """A column or a formula, which acts as Stata's `aweight`."""
    small_sample: bool = False
    """Scale the errors by the small-sample factor of reghdfe and fixest."""


class OneWayOptions(EquationOptions):
    cluster: Names = Field([], max_length=1)
    """One column by which errors are clustered."""
    small_sample: bool = False
    """Scale the clustered variance by G / (G - 1), for G clusters."""

    @model_validator(mode="after")
    def _has_clusters(self) -> Self:
        if self.small_sample and not self.cluster:
            raise InputError("small_sample scales this estimator's clustered errors, so it needs cluster")
        return self


class InstrumentedOptions(EquationOptions):
    term_keys = ("x", "endog", "instruments")

    endog: Names = Field(min_length=1)
    """The endogenous regressors."""
    instruments: Names
    """The excluded instruments."""

    @property
    def regressors(self) -> list[str]:
        return [*self.x, *self.endog]

    @model_validator(mode="after")
    def _is_identified(self) -> Self:
        if both := set(self.instruments) & {self.y, *self.regressors}:
            raise InputError(f"'{min(both)}' is in the equation: list only excluded instruments")
        if len(self.instruments) < len(self.endog):
            raise InputError("there must be at least as many instruments as endog has columns")
        return self


class CensoredOptions(EquationOptions):
    left: float | None = Field(0.0, allow_inf_nan=False)
    """The lower limit; `null` is none. A row at or below it is censored."""
    right: float | None = Field(None, allow_inf_nan=False)
    """The upper limit. A row at or above it is censored."""
    mundlak: Names = []
    """Each adds `mean_NAME`, the firm's mean over the rows used: correlated random effects."""
    dummies: Names = []
    """Each adds `NAME_VALUE` for all its values but the first. Rows times dummies may be 50 million."""

    @property
    def limits(self) -> tuple[float, float]:
        return -inf if self.left is None else self.left, inf if self.right is None else self.right

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        if self.limits[0] >= self.limits[1]:
            raise InputError("left must be below right. It is 0 unless you set it; null is no limit")
        return self


class TwoStageOptions(InstrumentedOptions, LinearOptions):
    """Two-stage least squares."""


class BinscatterOptions(EstimatorOptions):
    x: Names = Field(min_length=1, max_length=1)
    """The column that is cut into bins."""
    bins: int = Field(20, ge=2, le=1000)
    """How many bins, of equal count."""
    min_years: int = Field(1, ge=1)
    """Firms with fewer usable rows are left out."""
    absorb: Names | None = Field(None, max_length=1)
    """The group whose means are subtracted. If omitted, the firm; `[]` subtracts none."""
    weights: str | None = None
    """A column or a formula, which acts as Stata's `aweight`."""
    small_sample: bool = False
    """Scale the slope's error by the small-sample factor of reghdfe and fixest."""


class GmmOptions(EquationOptions):
    term_keys = ("x", "iv")

    gmm: dict[str, tuple[int, int | None]] = {}
    """`{v: [a, b]}`: levels of `v` from `a` to `b` years back instrument the differenced equation, and `b`
    may be `null`. In a system, the change of `v` at lag `a - 1` instruments the equation in levels."""
    iv: Names = []
    """Exogenous columns. Each is one instrument: differenced in one equation, and a level in the other."""
    system: bool = False
    """`false` is Arellano and Bond (1991). `true` is Blundell and Bond (1998), with a constant."""
    collapse: bool = False
    """One instrument for each lag, in place of one for each lag and year."""
    year_dummies: bool = False
    """Add them as regressors and instruments."""
    ar: int = Field(0, ge=0)
    """Says that `x` opens with this many lags of `y`, which is then checked."""

    def columns(self) -> list[str]:
        return [*super().columns(), *self.gmm, *self.iv]

    def required(self, key: str) -> list[str]:
        return [self.y, *self.x, *getattr(self, key)]

    def effects(self, key: str, firm: str | None, year: str | None) -> list[str | None]:
        return [*super().effects(key, firm, year), None if self.system else firm]

    @model_validator(mode="after")
    def _has_instruments(self) -> Self:
        if not self.gmm and not self.iv:
            raise InputError("name the instruments in gmm or iv")
        for name, (first, last) in self.gmm.items():
            if first < 0 or (last is not None and last < first):
                raise InputError(f"gmm.{name}: give the first and the last lag, as in [2, 4] or [2, null]")
        if self.ar > len(self.x):
            raise InputError(f"ar is {self.ar}, so x must open with that many lags of {self.y}")
        return self


class HeckmanOptions(OneWayOptions):
    term_keys = ("x", "selection_x")

    selected: str
    """The column that is 1 where `y` is observed, and 0 where it is not."""
    selection_x: Names = Field(min_length=1)
    """The regressors of the probit."""
    absorb: Names = []
    """Columns whose fixed effects are absorbed, in the equation of `y`."""

    def columns(self) -> list[str]:
        return [*super().columns(), self.selected, *self.selection_x]

    def required(self, key: str) -> list[str]:
        return self.columns() if key == "x" else [self.selected, *self.selection_x, *self.cluster]

    def effects(self, key: str, firm: str | None, year: str | None) -> list[str | None]:
        return super().effects(key, firm, year) if key == "x" else []


class TobitOptions(CensoredOptions, OneWayOptions):
    """The pooled Tobit."""


class IvTobitOptions(InstrumentedOptions, TobitOptions):
    """The Tobit with endogenous regressors."""


class AcfOptions(EstimatorOptions):
    term_keys = ("controls",)

    free: Names = []
    """Inputs that are chosen this year, such as labour."""
    state: Names = Field(min_length=1)
    """Inputs that were chosen last year, such as capital. With `free`, five at most."""
    proxy: str
    """The input that reveals productivity, such as materials."""
    controls: Names = []
    """Exogenous terms of the production function, which may be factors. They enter the first stage's
    polynomial, and instrument themselves. With the inputs, eight columns at most."""
    first_stage_degree: int = Field(3, ge=1, le=4)
    """The degree of the first stage's polynomial."""
    year_dummies: bool = True
    """Year effects in every stage."""

    rd: str | None = None
    """x = log(1 + R), for an R&D stock R that was chosen last year."""
    aggregate_rd: str | None = None
    """The column of aggregate R&D. If omitted, the yearly mean of `rd` over the rows that `keep` leaves."""
    rd_terms: list[Term] = Field(["rd_linear", "rd_square", "spillover"], min_length=1)
    """The terms of the productivity process: x, its square, x times the aggregate (`spillover`), and the
    aggregate itself."""
    lagged_productivity: Literal["fitted", "actual"] = "fitted"
    """Whether the last step takes last year's productivity from the first stage's fit, or from `y`."""

    state_instruments: Names = []
    """One for each of `state`, such as last year's investment, against measurement error."""
    rd_instrument: str | None = None
    """The same for `rd`."""
    aggregate_instrument: str | None = None
    """The same for the aggregate. If omitted, the yearly mean of `rd_instrument`."""
    shenoy: str | None = None
    """The proxy's log share of output, for the Shenoy test."""

    starts: int = Field(50, ge=1, le=10_000)
    """How many starts look for roots."""
    near: dict[str, FiniteFloat] = {}
    """Of several roots, report the nearest to these elasticities, as in `{labour: 0.7, capital: 0.3}`."""
    draws: int = Field(60, ge=0, le=100_000)
    """Bootstrap draws. With 0, the errors are blank."""
    seed: int = Field(0, ge=0)
    """The seed of the bootstrap."""

    @property
    def inputs(self) -> list[str]:
        return [*self.free, *self.state]

    @property
    def shifters(self) -> list[str]:
        """The R&D terms, with the one that varies only by year last."""
        return sorted(self.rd_terms, key=lambda term: term == "aggregate_level") if self.rd else []

    def columns(self) -> list[str]:
        optional = (self.rd, self.aggregate_rd, self.rd_instrument, self.aggregate_instrument, self.shenoy)
        return [*self.required("controls"), *self.state_instruments, *filter(None, optional)]

    def required(self, key: str) -> list[str]:
        return [self.y, *self.inputs, *self.controls, self.proxy]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        names = [*self.required("controls"), *self.shifters]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"'{repeated[0]}' is named twice")
        if len(self.inputs) > MAX_INPUTS:
            raise InputError(f"free and state may have {MAX_INPUTS} columns in all")
        if len(self.state_instruments) not in (0, len(self.state)):
            raise InputError("state_instruments needs one column for each of state")
        if self.near and set(self.near) != set(self.inputs):
            raise InputError(f"near needs a value for each of {', '.join(self.inputs)}, and no other")
        needs = dict.fromkeys(("aggregate_rd", "rd_terms", "rd_instrument"), "rd")
        for key, needed in (needs | {"aggregate_instrument": "rd_instrument"}).items():
            if getattr(self, key) != AcfOptions.model_fields[key].default and not getattr(self, needed):
                raise InputError(f"{key} needs {needed}")
        return self


ESTIMATORS: dict[str, type[EstimatorOptions]] = {
    "2sls": TwoStageOptions,
    "acf": AcfOptions,
    "binscatter": BinscatterOptions,
    "fe": LinearOptions,
    "gmm": GmmOptions,
    "heckman": HeckmanOptions,
    "iv_tobit": IvTobitOptions,
    "re_tobit": CensoredOptions,
    "tobit": TobitOptions,
}
DISTRIBUTED = ("acf",)  # these submit tasks of their own


def options_class(name: str) -> type[EstimatorOptions]:
    if name not in ESTIMATORS:
        raise unknown("estimator", name, ESTIMATORS)
    return ESTIMATORS[name]


def estimator_file(name: str) -> Path:
    return Path(__file__).with_stem("tsls" if name == "2sls" else name)  # no module can start with a digit


def estimator_code(name: str) -> ModuleType:
    return import_module(f"{__package__}.{estimator_file(name).stem}")


def estimator_options(name: str, keys: Mapping[str, Any], others: Iterable[str] = ()) -> EstimatorOptions:
    """`others` are keys that the caller has taken, and that a misspelt one may mean."""
    own = options_class(name).model_fields
    for key in (key for key in keys if key not in own):
        if key in ("weights", "small_sample"):
            takers = (other for other, options in ESTIMATORS.items() if key in options.model_fields)
            raise InputError(f"{name} has no key '{key}'. These estimators do: {', '.join(takers)}")
        raise unknown(f"{name} key", key, [*own, *others])
    return validated(options_class(name), keys, f"{name} key")


class Regression(Strict):
    """An estimator and its sample. Keys other than those below belong to the estimator."""

    model_config = ConfigDict(extra="allow")

    estimator: str = "fe"
    """The estimator, which adds keys of its own."""
    derive: dict[NewColumn, Formula] = {}
    """New columns, each a formula. They are computed in order."""
    keep: Formula | None = None
    """A formula; only rows where it is true are used. It applies after `derive`."""

    def options(self) -> EstimatorOptions:
        return estimator_options(self.estimator, self.model_extra or {}, type(self).model_fields)

    def named_columns(self) -> list[str]:
        """Those of the panel's columns that the formulas and the usual keys name."""
        formulas = (*self.derive.values(), self.keep or "1")
        named = [name for formula in formulas for name in columns_in(formula)]
        named += [name for text in self.options().columns() for name in columns_of(text)]
        return [name for name in named if name not in self.derive]
