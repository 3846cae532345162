"""A production function by Ackerberg, Caves and Frazer (2015), with R&D in the productivity process."""

from typing import Literal, Self

from pydantic import Field, FiniteFloat, model_validator

from firmkernels.errors import InputError
from firmsweep.config.spec import Names
from firmsweep.regressions.options import EstimatorOptions

DISTRIBUTES = True
MAX_INPUTS = 5
Term = Literal["rd_linear", "rd_square", "spillover", "aggregate_level"]


class Options(EstimatorOptions):
    free: Names = []
    state: Names = Field(min_length=1)
    proxy: str
    first_stage_degree: int = Field(3, ge=1, le=4)
    year_dummies: bool = True

    rd: str | None = None
    aggregate_rd: str | None = None  # omitted: the yearly mean of `rd`
    rd_terms: list[Term] = Field(["rd_linear", "rd_square", "spillover"], min_length=1)
    lagged_productivity: Literal["fitted", "actual"] = "fitted"

    state_instruments: Names = []
    rd_instrument: str | None = None
    aggregate_instrument: str | None = None  # omitted: the yearly mean of `rd_instrument`
    shenoy: str | None = None  # the proxy's log share of output

    starts: int = Field(50, ge=1, le=10_000)
    near: dict[str, FiniteFloat] = {}  # of several roots, the one nearest to these elasticities
    draws: int = Field(60, ge=0, le=100_000)
    seed: int = Field(0, ge=0)

    @property
    def inputs(self) -> list[str]:
        return [*self.free, *self.state]

    @property
    def shifters(self) -> list[str]:
        """The R&D terms, with the one that varies only by year last."""
        return sorted(self.rd_terms, key=lambda term: term == "aggregate_level") if self.rd else []

    def columns(self) -> list[str]:
        optional = (self.rd, self.aggregate_rd, self.rd_instrument, self.aggregate_instrument, self.shenoy)
        return [self.y, *self.inputs, self.proxy, *self.state_instruments, *filter(None, optional)]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        names = [self.y, *self.inputs, self.proxy, *self.shifters]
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
            if getattr(self, key) != Options.model_fields[key].default and not getattr(self, needed):
                raise InputError(f"{key} needs {needed}")
        return self
