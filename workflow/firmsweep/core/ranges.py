"""How a study gives the values that a parameter takes: bounds, ranges and samples."""

import contextlib
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, FiniteFloat, ValidationError

from firmkernels.errors import InputError
from firmkernels.protocol import Model
from firmsweep.core.spec import Number, Strict, at

MAX_POINTS = 100_000_000


class Range(Strict):
    start: FiniteFloat
    """The first value."""
    stop: FiniteFloat
    """The last value."""
    scale: Literal["linear", "log"] = "linear"
    """`log` spaces the values evenly in logs."""

    def at_share(self, share: Any) -> Any:
        """The value this share of the way along; `share` may be an array."""
        if self.scale == "linear":
            return self.start * (1 - share) + self.stop * share
        if min(self.start, self.stop) <= 0:
            raise InputError("a log range needs a positive start and stop")
        return self.start * (self.stop / self.start) ** share


class Steps(Range):
    num: int
    """How many values, with both ends."""


class Choices(Strict):
    values: list[Any] = Field(min_length=1)
    """The values to draw from."""


def sampled_range(value: Any) -> Any:
    if isinstance(value, dict):
        return (Choices if "values" in value else Range).model_validate(value)
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError("give [low, high], {start, stop, scale} or {values: [...]}")
    if not any(isinstance(end, bool) for end in value):
        with contextlib.suppress(ValidationError):  # numbers may come as text, from --config or in quotes
            return Range(start=value[0], stop=value[1])
    if any(isinstance(end, float) for end in value):
        raise InputError("a range needs two finite numbers; list single values as {values: [...]}")
    return Choices(values=list(value))


class Sampling(Strict):
    ranges: dict[str, Annotated[Any, BeforeValidator(sampled_range)]] = Field(min_length=1)
    """For each parameter, `[low, high]`, `{start, stop, scale}` or `{values: [...]}`."""
    count: int = Field(ge=1)
    """How many points to draw."""
    seed: int = Field(default=0, ge=0)
    """The seed of the sample."""
    method: Literal["sobol", "latin_hypercube"] = "sobol"
    """How the points are spread. A longer Sobol sample starts with the shorter one, and so reuses it."""

    def check(self, model: Model) -> None:
        for name, span in self.ranges.items():
            parameter = model.parameter(name)
            if isinstance(span, Range) and span.start >= span.stop:
                raise InputError(f"the range of {name} must rise, but goes from {span.start} to {span.stop}")
            with at(name):
                for value in span.values if isinstance(span, Choices) else (span.at_share(0), span.stop):
                    parameter.check(value)


def _pair(bounds: Any) -> Any:
    if not isinstance(bounds, list | tuple) or len(bounds) != 2:
        raise InputError("give bounds, as [lower, upper]")
    return bounds


def _rising(bounds: tuple[float, float]) -> tuple[float, float]:
    if not bounds[0] < bounds[1]:
        raise InputError(f"give [lower, upper] with lower below upper, not {list(bounds)}")
    return bounds


Bounds = Annotated[tuple[Number, Number], BeforeValidator(_pair), AfterValidator(_rising)]
Ranges = Annotated[dict[str, Bounds], Field(min_length=1)]


def check_ranges(model: Model, ranges: dict[str, tuple[float, float]], fixed: dict[str, Any]) -> None:
    """Each range must be of a real parameter that is not also fixed, and lie within what the model allows."""
    for name, (lower, upper) in ranges.items():
        parameter = model.parameter(name)
        if not isinstance(parameter.default, float):
            raise InputError(f"{name} is not a real number, so it cannot vary over a range")
        if name in fixed:
            raise InputError(f"{name} is also under `set`: remove it from one of the two")
        parameter.check(lower)
        parameter.check(upper)
