"""An entry of `calibrations:`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from firmkernels.errors import InputError, respelled, unknown
from firmkernels.protocol import Fit, Model, Parameter
from firmsweep.core.economy import Coefficient, EconomySpec
from firmsweep.core.policy import check_scalar_result
from firmsweep.core.ranges import Ranges, check_ranges
from firmsweep.core.spec import Entry, Number, Positive, Strict, Study, as_mapping, at
from firmsweep.data.formulas.grammar import Formula

WEIGHTINGS = ("relative", "inverse_covariance")


class Target(Strict):
    """Where one moment's target comes from, and what in the model is to match it."""

    value: Number | None = None
    se: Positive | None = None  # of `value`; without it, the number counts as known exactly
    panel: str | None = None
    moment: str | None = None  # the panel moment; omitted: the target's name
    weights: Formula | None = None  # of the moment's rows
    keep: Formula | None = None  # the moment's rows
    relative_to: Formula | None = None  # other rows, by whose moment it is divided
    regression: str | None = None
    term: str | None = None  # the regression's coefficient; omitted: the target's name
    result: str | None = None  # the model's result, or a fitted parameter; omitted: the target's name
    simulated: bool = False  # the model's side is the same moment or regression, on a simulated panel

    def check(self) -> None:
        sources = [key for key in ("value", "panel", "regression") if getattr(self, key) is not None]
        # A paper's coefficient may be matched by one of the study's regressions on simulated firms.
        if len(sources) != 1 and not (self.simulated and sources == ["value", "regression"]):
            raise InputError("give exactly one of a number (`value`), `panel` and `regression`")
        if self.se is not None and self.value is None:
            raise InputError("`se` goes with `value`: that of a panel or a regression is estimated")
        if self.term is not None and self.regression is None:
            raise InputError("`term` goes with `regression`")
        for key in ("moment", "weights", "keep", "relative_to"):
            if getattr(self, key) is not None and (self.regression or not (self.panel or self.simulated)):
                raise InputError(f"`{key}` goes with `panel`, or with a simulated number")
        if self.result is not None and self.simulated:
            raise InputError("a simulated moment is measured on simulated firms, so it takes no `result`")


class Simulation(Strict):
    firms: int = Field(2000, ge=10, le=10_000_000)
    years: int = Field(20, ge=1, le=10_000)
    options: dict[str, Any] = {}  # passed to the model's `simulate`


class Printed(Strict):
    """A paper's estimate or model moment, to be shown beside ours."""

    value: Number
    rounding: Positive | None = None  # omitted: half a unit of the last digit of `value`
    reason: str = ""


class CalibrationSpec(EconomySpec):
    naming_keys = ("fit",)

    fit: Ranges
    targets: dict[str, Annotated[Target, BeforeValidator(as_mapping)]] | None  # None: the published ones
    weights: str | dict[str, Positive] = "relative"  # one of WEIGHTINGS, or a weight on each squared gap
    emphasis: dict[str, Positive] = {}  # multiplies a moment's relative weight
    starts: int = Field(6, ge=1, le=1024)
    iterations: int = Field(50, ge=1, le=10_000)  # trial steps of one descent
    scan: int | None = Field(None, ge=1, le=1_000_000)  # Sobol points; omitted: see `scan_size`
    seed: int = Field(0, ge=0, lt=2**32)
    difference_step: Annotated[Positive, Field(le=0.1)] | None = None  # as a share of each parameter's size
    tolerance: Positive = 0.01  # the relative gap beyond which a target counts as missed
    bootstrap: int = Field(200, ge=20, le=100_000)
    resample: Literal["firms", "years"] = "firms"  # what the bootstrap draws
    profile: int = Field(3, ge=0, le=100)  # points of a loss profile on each side of the estimate
    simulation: Simulation = Simulation()
    published: dict[str, Annotated[Printed, BeforeValidator(as_mapping)]] = {}

    @field_validator("targets", mode="before")
    @classmethod
    def _published_is_none(cls, targets: Any) -> Any:
        if targets != "published" and not (isinstance(targets, dict) and targets):
            raise InputError("give `published`, or at least one target, as in {growth: 0.02}")
        return None if targets == "published" else targets

    @field_validator("weights", mode="before")
    @classmethod
    def _known_weighting(cls, weights: Any) -> Any:
        if not isinstance(weights, dict):
            if weights not in WEIGHTINGS:
                raise unknown("weighting", weights, WEIGHTINGS)
            return weights
        for name, weight in weights.items():
            Parameter(f"the weight of {name}", 1.0, "", "(0, inf)").check(weight)
        return weights

    @model_validator(mode="after")
    def _spelled_as_the_targets(self) -> Self:
        for weights in (self.emphasis, self.weights if isinstance(self.weights, dict) else {}):
            for name in list(weights):
                weights[respelled(name, self.targets or ())] = weights.pop(name)
        return self

    @property
    def scan_size(self) -> int:
        return self.scan or max(24 * len(self.fit), 4 * self.starts)

    def procedure(self) -> Fit:
        """The model's way of being fitted, unless `set` chooses one of that way's settings differently."""
        model = self.declaration()
        chosen = model.checked({k: v for k, v in self.set.items() if not isinstance(v, Coefficient)})
        if model.fit is None or any(
            chosen.get(name, value) != value for name, value in model.fit.settings.items()
        ):
            return Fit({}, ())
        return model.fit

    def named_targets(self) -> dict[str, Target]:
        if self.targets is not None:
            return self.targets
        model = self.declaration()
        if model.fit is None or not model.fit.targets:
            raise InputError(f"{model.name} declares no published targets: list your own")
        return {name: Target(value=value) for name, value in model.fit.targets.items()}

    def needs(self, study: Study) -> list[Entry]:
        entries = super().needs(study)
        for target in (self.targets or {}).values():
            if target.panel is not None:
                entries.append(("panels", target.panel))
            if target.regression is not None:
                entries.append(("regressions", target.regression))
        return list(dict.fromkeys(entries))

    def check(self, study: Study) -> None:
        super().check(study)
        model = self.declaration()
        with at("fit"):
            check_ranges(model, self.fit, self.set)
        for name in self.procedure().derived:
            if name in self.fit or name in self.set:
                raise InputError(f"{model.name} derives {name} from the fit: remove it from `fit` and `set`")
        with at("targets"):
            targets = self.named_targets()
        for name, target in targets.items():
            with at("targets", name):
                self._check_target(name, target, model)
        self._check_weights(targets)
        for name in self.published:
            if model.spelled(name) not in self.fit and name not in targets:
                with at("published"):
                    raise unknown("fitted parameter or target", name, [*self.fit, *targets])

    def _check_target(self, name: str, target: Target, model: Model) -> None:
        target.check()
        if self.resample == "years" and target.regression and target.value is None:
            raise InputError("a regression needs whole firms, so it cannot go with `resample: years`")
        if target.simulated and model.simulate is None:
            raise InputError(f"{model.name} cannot simulate firms")
        result = model.spelled(target.result or name)
        if not target.simulated and result not in self.fit:
            check_scalar_result(model, result)

    def _check_weights(self, targets: dict[str, Target]) -> None:
        given = self.weights if isinstance(self.weights, dict) else {}
        for key, weights in (("weights", given), ("emphasis", self.emphasis)):
            for name in weights.keys() - targets.keys():
                with at(key):
                    raise unknown("target", name, targets)
        if self.emphasis and self.weights != "relative":
            raise InputError("`emphasis` multiplies relative weights, so it goes with `weights: relative`")
        for name, target in targets.items():
            if isinstance(self.weights, dict) and name not in given:
                raise InputError(f"weights: give {name} a weight too, or use `emphasis` to scale just a few")
            if self.weights == "inverse_covariance" and target.value is not None and target.se is None:
                raise InputError(
                    f"weights: inverse_covariance needs every target's variance, and {name} has none: "
                    f"write it as {{value: {target.value}, se: ...}}"
                )
