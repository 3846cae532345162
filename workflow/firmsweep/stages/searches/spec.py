"""An entry of `searches:`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from firmkernels.errors import InputError
from firmkernels.protocol import Change, Model, Point
from firmsweep.core.economy import EconomySpec
from firmsweep.core.policy import Transition, applied, as_switch, check_scalar_result, needed_change
from firmsweep.core.ranges import Ranges, check_ranges
from firmsweep.core.spec import Entry, Number, Positive, Strict, Study, as_mapping, at


class Goal(Strict):
    """A number, or a result of another economy: the search's own without the policy, changed by `set`."""

    value: Number | None = None
    base: str | None = None  # a calibration or a preset to start from instead
    set: dict[str, Any] = {}  # parameters and levers
    result: str | None = None  # omitted: the result that is to match it


class SearchSpec(EconomySpec):
    naming_keys = ("vary", "alongside", "maximise", "minimise", "match")

    vary: Ranges  # one parameter or lever
    alongside: dict[str, Any] = {}  # the rest of the policy, which the base lacks
    maximise: str | None = None
    minimise: str | None = None
    match: dict[str, Annotated[Goal, BeforeValidator(as_mapping)]] = {}
    transition: Annotated[Transition | None, BeforeValidator(as_switch)] = None
    scan: int = Field(13, ge=3, le=10_000)
    precision: Annotated[Positive, Field(ge=1e-12, le=0.01)] = 1e-5  # as a share of the range

    @property
    def lever(self) -> str:
        return next(iter(self.vary))

    @property
    def aim(self) -> str:
        return self.maximise or self.minimise or next(iter(self.match))

    @property
    def goal(self) -> Goal | None:
        return self.match.get(self.aim)

    @property
    def results(self) -> list[str]:
        return (
            [self.aim, self.declaration().spelled(self.goal.result)]
            if self.goal and self.goal.result
            else [self.aim]
        )

    def change(self) -> Change | None:
        return needed_change(self.declaration(), self.results, self.transition)

    def other_bases(self) -> list[EconomySpec]:
        return [EconomySpec(model=self.model, base=goal.base) for goal in self.match.values() if goal.base]

    def needs(self, study: Study) -> list[Entry]:
        others = [entry for economy in self.other_bases() for entry in economy.needs(study)]
        return list(dict.fromkeys(super().needs(study) + others))

    def check(self, study: Study) -> None:
        super().check(study)
        model = self.declaration()
        if len(self.vary) != 1:
            raise InputError("vary: give one parameter or lever; a sweep can compare combinations")
        if bool(self.maximise) + bool(self.minimise) + len(self.match) != 1:
            raise InputError("name exactly one result, under `maximise`, `minimise` or `match`")
        for name in self.results:
            check_scalar_result(model, name, paths=True)
        with at("transition"):
            self.change()
        # A calibrated base is not known yet: its levers' ranges are checked when the search starts.
        base = model.point() if self.needs(study) else self.point(study)
        with at("alongside"):
            applied(model, base, self.alongside)
        with at("vary"):
            self._check_lever(model, base)
        if self.goal:
            with at("match", self.aim):
                self._check_goal(self.goal, base, study)

    def _check_lever(self, model: Model, base: Point) -> None:
        if self.lever in self.alongside:
            raise InputError(f"{self.lever} is also under `alongside`")
        if self.lever in model.inputs:
            check_ranges(model, self.vary, {})
        for end in self.vary[self.lever]:
            applied(model, base, {self.lever: end})

    def _check_goal(self, goal: Goal, base: Point, study: Study) -> None:
        if "value" in goal.model_fields_set and (goal.value is None or len(goal.model_fields_set) > 1):
            raise InputError("give either a number, or another economy such as {set: {subsidy: 0.1}}")
        for economy in self.other_bases():
            economy.check(study)
        applied(self.declaration(), base, goal.set)
