"""Random economies over a model's allowed ranges.

If every parameter were drawn over its whole range at once, hardly any economy would exist. So a point starts from a
preset and moves a few parameters anywhere in their ranges or, one time in four, many of them by less.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import expit, logit

from firmkernels.protocol import Model, Parameter, Value

MOST_MOVED = 5


def anywhere(item: Parameter, start: Value, rng: np.random.Generator) -> Value:
    """Half of the time even over a bounded range. Otherwise near `start`, with tails that reach either end."""
    if item.choices or isinstance(item.default, bool):
        choices = item.choices or (False, True)
        return choices[rng.integers(len(choices))]
    lower, upper = item.bounds
    if math.isfinite(upper - lower) and rng.random() < 0.5:
        value = rng.uniform(lower, upper)
    else:
        value = _moved(lower, upper, float(start), float(np.clip(0.8 * rng.standard_t(3), -8, 8)))
    return round(value) if isinstance(item.default, int) else value


def _moved(lower: float, upper: float, start: float, shift: float) -> float:
    """By `shift` in the log of the distance to each end that the range has."""
    start = start if math.isfinite(start) else 0.3
    if math.isfinite(upper - lower):
        share = (start - lower) / (upper - lower)
        return lower + (upper - lower) * float(expit(logit(share if 0 < share < 1 else 0.1) + shift))
    if math.isfinite(lower):
        return lower + (start - lower or 0.1) * math.exp(shift)
    if math.isfinite(upper):
        return upper - (upper - start) * math.exp(shift)
    return start + max(abs(start), 0.1) * math.sinh(shift)


def economies(model: Model, presets: tuple[str | None, ...], seed: int) -> Iterator[tuple[dict, dict]]:
    """Without end: a preset's point, and the changes to it."""
    rng = np.random.default_rng(seed)
    while True:
        start = model.point(presets[rng.integers(len(presets))])
        if rng.random() < 0.25:
            real = [item for item in model.parameters if isinstance(item.default, float)]
            changes = {
                item.name: start[item.name] * math.exp(0.25 * rng.standard_normal())
                for item in real
                if rng.random() < 0.5
            }
            changes = {name: value for name, value in changes.items() if model.inputs[name].contains(value)}
        else:
            chosen = rng.choice(len(model.parameters), rng.integers(1, MOST_MOVED + 1), replace=False)
            items = (model.parameters[i] for i in chosen)
            changes = {item.name: anywhere(item, start[item.name], rng) for item in items}
        yield start, model.checked(changes)
