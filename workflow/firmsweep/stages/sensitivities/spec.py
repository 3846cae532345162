"""An entry of `sensitivities:`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from firmkernels.errors import InputError
from firmkernels.protocol import Change
from firmsweep.core.economy import EconomySpec
from firmsweep.core.levers import applied
from firmsweep.core.policy import Transition, as_switch, check_scalar_result, needed_change
from firmsweep.core.ranges import MAX_POINTS, Sampling, sampled_range
from firmsweep.core.spec import Names, Study, at


class SensitivitySpec(EconomySpec):
    naming_keys = ("ranges", "results", "policy")

    ranges: dict[str, Annotated[Any, BeforeValidator(sampled_range)]] = Field(min_length=2)
    """Two or more parameters, each with `[low, high]`, `{start, stop, scale}` or `{values: [...]}`."""
    results: Names = Field(min_length=1)
    """The scalar results to explain. A setting that one needs is switched on."""
    policy: dict[str, Any] = {}
    """Parameters or levers, such as `{rd_subsidy: 0.1}`. The indices are then of its effects, which doubles
    the points."""
    count: int = Field(256, ge=16)
    """Rows of the design, a power of two. It solves `count` times (parameters + 2) points."""
    seed: int = Field(0, ge=0)
    """The seed of the scrambled Sobol sample."""
    level: float = Field(0.95, gt=0, lt=1)
    """The level of the intervals."""
    transition: Annotated[Transition | None, BeforeValidator(as_switch)] = None
    """The path from the base to each point or, with `policy`, from each point to its policy. A result such as
    `welfare_gain` turns it on."""

    def change(self) -> Change | None:
        return needed_change(self.declaration(), self.results, self.transition)

    def check(self, study: Study) -> None:
        super().check(study)
        model = self.declaration()
        with at("ranges"):
            Sampling.model_construct(ranges=self.ranges, count=self.count).check(model)
        with at("results"):
            for name in self.results:
                check_scalar_result(model, name, paths=True)
        with at("policy"):
            applied(model, model.point() if self.needs(study) else self.point(study), self.policy)
        with at("transition"):
            self.change()
        if self.count & (self.count - 1):
            above = 1 << self.count.bit_length()
            raise InputError(
                f"count: Sobol points are even only in powers of two: use {above // 2} or {above}"
            )
        if (points := self.count * (len(self.ranges) + 2)) > MAX_POINTS:
            raise InputError(f"count: this design has {points:,} points; the limit is {MAX_POINTS:,}")
