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
    """The target, as a number."""
    se: Positive | None = None
    """The standard error of `value`. Without it, the number counts as known exactly."""
    panel: str | None = None
    """Take the target from this entry of `panels`."""
    moment: str | None = None
    """The panel's moment, such as `mean_exit`. If omitted, the target's name."""
    weights: Formula | None = None
    """A formula for the weight of each row in the moment."""
    keep: Formula | None = None
    """A formula for the rows that the moment uses."""
    relative_to: Formula | None = None
    """A formula for other rows, by whose moment this one is divided."""
    regression: str | None = None
    """Take the target from this entry of `regressions`."""
    term: str | None = None
    """The regression's coefficient. If omitted, the target's name."""
    result: str | None = None
    """The model's result, or a fitted parameter, that must match. If omitted, the target's name."""
    simulated: bool = False
    """The model's side is the same moment or regression, measured on simulated firms."""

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
    """How many firms to simulate."""
    years: int = Field(20, ge=1, le=10_000)
    """For how many years."""
    options: dict[str, Any] = {}
    """Passed to the model's `simulate`."""


class Printed(Strict):
    """A paper's estimate or model moment, to be shown beside ours."""

    value: Number
    """The printed number."""
    rounding: Positive | None = None
    """Its rounding. If omitted, half a unit of the last digit of `value`."""
    reason: str = ""
    """The known cause of a gap."""


class CalibrationSpec(EconomySpec):
    naming_keys = ("fit",)

    fit: Ranges
    """The parameters to fit, each with its bounds `[lower, upper]`."""
    targets: dict[str, Annotated[Target, BeforeValidator(as_mapping)]] | None
    """The moments to match, each a number or a mapping. `published` takes those that the model's paper aimed
    at."""
    weights: str | dict[str, Positive] = "relative"
    """`relative`, `inverse_covariance`, or a weight on each target's squared gap."""
    emphasis: dict[str, Positive] = {}
    """Multiplies the relative weights of the targets named."""
    starts: int = Field(6, ge=1, le=1024)
    """How many descents to run."""
    iterations: int = Field(50, ge=1, le=10_000)
    """The most trial steps of one descent."""
    scan: int | None = Field(None, ge=1, le=1_000_000)
    """How many Sobol points to try first. If omitted, 24 a parameter, and at least 4 a start."""
    seed: int = Field(0, ge=0, lt=2**32)
    """The seed of the scan, the bootstrap and the simulation."""
    difference_step: Annotated[Positive, Field(le=0.1)] | None = None
    """The step of numerical derivatives, as a share of a parameter's size. If omitted, 0.001, or 0.01 with
    simulated moments."""
    tolerance: Positive = 0.01
    """The relative gap beyond which a target counts as missed."""
    bootstrap: int = Field(200, ge=20, le=100_000)
    """How many resamples give the covariance of the targets."""
    resample: Literal["firms", "years"] = "firms"
    """What the bootstrap draws whole."""
    profile: int = Field(3, ge=0, le=100)
    """Points of the loss profile on each side of the estimate, out to 30% of its size; 0 saves their time."""
    simulation: Simulation = Simulation()
    """The size of the simulated panel, for simulated moments."""
    published: dict[str, Annotated[Printed, BeforeValidator(as_mapping)]] = {}
    """A paper's estimates or model moments by name. The report shows them beside ours, marked as fitted."""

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
