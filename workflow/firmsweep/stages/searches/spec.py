"""An entry of `searches:`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from firmkernels.errors import InputError
from firmkernels.protocol import Change, Model, Outcome, Point
from firmsweep.core.economy import Base, EconomySpec, Uncertainty, as_economies
from firmsweep.core.levers import applied
from firmsweep.core.policy import (
    Transition,
    as_switch,
    check_keep,
    named_measure,
    needed_change,
    needed_settings,
)
from firmsweep.core.ranges import Ranges, check_ranges
from firmsweep.core.spec import Entry, Number, Positive, Strict, Study, as_mapping, as_names, at

MAX_INSTRUMENTS = 4


class Goal(Strict):
    """A number, or a result of another economy: the search's own without the policy, changed by `set`."""

    value: Number | None = None
    """The target, as a number."""
    base: Base = None
    """Or take it from this preset or calibration, in place of the search's own base."""
    set: dict[str, Any] = {}
    """Parameters and levers to change in that economy."""
    result: str | None = None
    """The result of that economy to take. If omitted, the one that is to match it."""


class Limit(Strict):
    min: Number | None = None
    """The lowest value allowed."""
    max: Number | None = None
    """The highest value allowed."""


class SearchSpec(EconomySpec):
    naming_keys = ("vary", "alongside", "maximise", "minimise", "match", "subject_to")

    vary: Ranges
    """The instruments: up to four parameters or levers, each with its range `[lower, upper]`."""
    alongside: dict[str, Any] = {}
    """Further parameters or levers that change with the policy, and not in the base."""
    maximise: str | None = None
    """The measure to maximise. Give one of `maximise`, `minimise` and `match`."""
    minimise: str | None = None
    """The measure to minimise."""
    match: dict[str, Annotated[Goal, BeforeValidator(as_mapping)]] = {}
    """One measure with its target. It takes one instrument in one model, and no limit."""
    subject_to: dict[str, Limit] = {}
    """Limits: measures, each with a `min`, a `max` or both."""
    several: Annotated[dict[str, EconomySpec], BeforeValidator(as_economies)] = Field({}, alias="models")
    """In place of `model`, `base` and `set`: a list of models, or labels with an economy each."""
    across: Literal["worst", "mean"] = "worst"
    """With `models`, whether the worst of them counts or their mean. Limits hold in each."""
    uncertainty: Annotated[Uncertainty | None, BeforeValidator(as_switch)] = None
    """Bands for the answer. The search is made again for each draw."""
    transition: Annotated[Transition | None, BeforeValidator(as_switch)] = None
    """The path from the base to each policy. A measure such as `welfare_gain` turns it on."""
    keep: Annotated[list[Literal["classes"]], BeforeValidator(as_names)] = []
    """`[classes]` stores results by size and age at the policy found."""
    scan: int = Field(13, ge=3, le=10_000)
    """How many policies are tried first. If omitted with two, three or four instruments, 32, 64 or 128."""
    starts: int = Field(3, ge=1, le=64)
    """How many of the best of those are improved on."""
    precision: Annotated[Positive, Field(ge=1e-12, le=0.01)] = 1e-5
    """The precision of the answer, as a share of each range."""

    @model_validator(mode="before")
    @classmethod
    def _one_model_or_several(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or "models" not in keys:
            return keys
        if own := [key for key in ("model", "base", "set") if keys.get(key)]:
            raise InputError(f"`{own[0]}` does not go with `models`: give it to each model there")
        several = as_economies(keys["models"])
        first = next(iter(several.values()), None) if isinstance(several, dict) else None
        if not isinstance(first, dict):
            raise InputError("models: give a list of models, or labels with an economy each")
        return {**keys, "model": first["model"]}

    @property
    def economies(self) -> dict[str, EconomySpec]:
        return self.several or {self.declaration().name: self}

    @property
    def aim(self) -> str:
        return self.maximise or self.minimise or next(iter(self.match))

    @property
    def goal(self) -> Goal | None:
        return self.match.get(self.aim)

    @property
    def target_measure(self) -> str:
        """What is read from the economy that sets the target."""
        return (self.goal and self.goal.result) or self.aim

    @property
    def is_line(self) -> bool:
        """One instrument in one model with no limit, for which a scan and Brent's methods are surest."""
        return len(self.vary) == 1 and not self.subject_to and not self.several

    @property
    def scan_size(self) -> int:
        return (
            self.scan if "scan" in self.model_fields_set or len(self.vary) == 1 else 8 * 2 ** len(self.vary)
        )

    @property
    def limits(self) -> list[tuple[str, str, float]]:
        """Each limit's measure, its side and its value."""
        sides = ((name, side, value) for name, limit in self.subject_to.items() for side, value in limit)
        return [(name, side, value) for name, side, value in sides if value is not None]

    def measures(self, model: Model) -> dict[str, Outcome]:
        """Among several models a name is first a common outcome, since their own results are not comparable."""
        names = [self.aim, *self.subject_to, self.target_measure]
        return {name: named_measure(model, name, common_first=bool(self.several)) for name in names}

    def change(self, model: Model) -> Change | None:
        return needed_change(model, [item.result for item in self.measures(model).values()], self.transition)

    def blind_measures(self, model: Model) -> dict[str, str]:
        """Those that a passing policy cannot move, each with a sentence that says so."""
        if (change := self.change(model)) is None or change.final_weight:
            return {}
        advice = " For a budget, use peak_fiscal_cost." if "peak_fiscal_cost" in model.outputs else ""
        return {
            name: f"{name} belongs to the final steady state, in which this passing policy is gone."
            + advice * (item.result == "fiscal_cost")
            for name, item in self.measures(model).items()
            if model.outputs[item.result] in model.results
        }

    def start(self, economy: EconomySpec, study: Study) -> dict[str, Any]:
        """The economy without the policy, with the settings that the measures need."""
        model = economy.declaration()
        return economy.point(study) | needed_settings(
            model, [item.result for item in self.measures(model).values()]
        )

    def other_bases(self) -> list[EconomySpec]:
        return [
            EconomySpec(model=self.model, base=goal.base)
            for goal in self.match.values()
            if goal.base is not None
        ]

    def needs(self, study: Study) -> list[Entry]:
        economies = (*(self.several.values() or [self]), *self.other_bases())
        return list(dict.fromkeys(entry for one in economies for entry in EconomySpec.needs(one, study)))

    def files(self) -> list[Path]:
        economies = (*(self.several.values() or [self]), *self.other_bases())
        return [file for one in economies for file in EconomySpec.files(one)]

    def models(self) -> list[str]:
        return [economy.model for economy in self.several.values()] or [self.model]

    def check(self, study: Study) -> None:
        if len(self.vary) > MAX_INSTRUMENTS:
            raise InputError(f"vary: give at most {MAX_INSTRUMENTS} parameters or levers")
        if bool(self.maximise) + bool(self.minimise) + len(self.match) != 1:
            raise InputError("name exactly one result, under `maximise`, `minimise` or `match`")
        if self.match and not self.is_line:
            raise InputError("`match` takes one instrument in one model, and no `subject_to`")
        if "across" in self.model_fields_set and not self.several:
            raise InputError("`across` goes with `models`")
        if self.keep and self.several:
            raise InputError("`keep` does not go with `models`: sweep each model at the policy found")
        for name, limit in self.subject_to.items():
            if limit.min is limit.max is None or (
                limit.min is not None and limit.max is not None and limit.min > limit.max
            ):
                raise InputError(
                    f"subject_to.{name}: give `min`, `max` or both, with `min` no higher than `max`"
                )
        for label, economy in self.several.items():
            with at("models", label):
                self._check_economy(economy, study)
        if not self.several:
            self._check_economy(self, study)

    def _check_economy(self, economy: EconomySpec, study: Study) -> None:
        EconomySpec.check(economy, study)
        model = economy.declaration()
        self.measures(model)
        with at("transition"):
            self.change(model)
        for name in self.blind_measures(model).keys() & self.subject_to.keys():
            raise InputError(f"subject_to: {self.blind_measures(model)[name]}")
        with at("keep"):
            check_keep(model, self.keep, paths=self.change(model) is not None)
        with at("uncertainty"):
            if self.uncertainty:
                self.uncertainty.check(economy, study)
        # A calibrated base is not known yet: its levers' ranges are checked when the search starts.
        base = model.point() if self.needs(study) else economy.point(study)
        self.check_policy(model, base)
        if self.goal:
            with at("match", self.aim):
                self._check_goal(self.goal, base, study)

    def check_policy(self, model: Model, base: Point) -> None:
        with at("alongside"):
            applied(model, base, self.alongside)
        with at("vary"):
            for name, bounds in self.vary.items():
                if name in self.alongside:
                    raise InputError(f"{name} is also under `alongside`")
                if model.spelled(name) in model.inputs:
                    check_ranges(model, {name: bounds}, {})
                for end in bounds:
                    applied(model, base, {name: end})

    def _check_goal(self, goal: Goal, base: Point, study: Study) -> None:
        if "value" in goal.model_fields_set and (goal.value is None or len(goal.model_fields_set) > 1):
            raise InputError("give either a number, or another economy such as {set: {subsidy: 0.1}}")
        for economy in self.other_bases():
            economy.check(study)
        applied(self.declaration(), base, goal.set)
