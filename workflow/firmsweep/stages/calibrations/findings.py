"""What is wrong with an estimation, in plain words."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from firmsweep.stages.calibrations.estimator import Estimation
from firmsweep.stages.calibrations.objective import Evaluation, magnitude

_ROUGH = 0.1
_WEAK = 20.0  # an elasticity of an estimate to a target
_PRECISE = 0.1  # a standard error, as a share of the parameter's size
_LEVEL = 0.05
_RIVALS_SHOWN = 3


def findings(result: Estimation) -> list[str]:
    return [
        *_misses(result),
        *_bounds(result),
        *_identification(result),
        *_weakness(result),
        *_numerics(result),
    ]


def stored_economy_findings(result: Estimation, again: Evaluation, tolerance: float) -> list[str]:
    """`again` is of the economy that later stages will read, whose settings can differ from those of the fit."""
    objective, best = result.objective, result.search.best
    if again.cause:
        return [f"The fitted economy does not solve under the base's own settings ({again.cause})."]
    found = []
    if again.warning:
        found.append(f"The model warns of the fitted economy: {again.warning.rstrip('.')}.")
    moved = np.abs(objective.gaps(again.moments) - objective.gaps(best.moments)) > tolerance
    for name, fitted, now in compress(
        zip(objective.moments, best.moments, again.moments, strict=True), moved
    ):
        found.append(f"{name} was fitted at {fitted:.4g}, but is {now:.4g} under the base's own settings.")
    return found


def error_findings(errors: Counter[str]) -> list[str]:
    if not errors:
        return []
    return [
        f"{errors.total():,} of the points tried ended in an error, and the search went around them "
        f"({errors.most_common(1)[0][0]})."
    ]


def _misses(result: Estimation) -> Iterator[str]:
    objective, inference = result.objective, result.inference
    moments = zip(objective.moments, result.search.best.moments, objective.target, strict=True)
    misses = [
        f"{name} is {fitted:.4g} against {target:.4g}"
        for name, fitted, target in compress(moments, result.missed)
    ]
    if misses:
        yield f"Targets are missed: {'; '.join(misses)}."
    if inference.j_p_value < _LEVEL:
        yield (
            f"The J test rejects the model (J = {inference.j_statistic:.3g}, degrees of freedom "
            f"{inference.j_degrees}, p = {inference.j_p_value:.2g}): the gaps exceed sampling error."
        )


def _bounds(result: Estimation) -> Iterator[str]:
    objective = result.objective
    rows = zip(objective.parameters, result.search.best.x, objective.lower, objective.upper, strict=True)
    for name, value, lower, upper in compress(rows, result.inference.on_bound):
        side, bound = ("lower", lower) if value - lower < upper - value else ("upper", upper)
        yield (
            f"{name} sits on its {side} bound, {bound:g}. It has no standard error, and the others' "
            "treat it as fixed. Widen the bound if the model allows."
        )
    if names := _listed(compress(objective.parameters, result.slopes.at_edge)):
        yield f"The estimate is at the edge of the model, which fails if {names} moves: no standard error."


def _weakness(result: Estimation) -> Iterator[str]:
    objective, size = result.objective, result.objective.size(result.search.best.x)
    elasticities = np.abs(result.inference.sensitivity) * magnitude(objective.target) / size[:, None]
    precise = result.inference.standard_error < _PRECISE * size
    for name, row in compress(
        zip(objective.parameters, elasticities, strict=True), ~(precise | result.ambiguous)
    ):
        if row.max() > _WEAK:
            moment = list(objective.moments)[row.argmax()]
            yield f"Weakly identified: a 1% change in the target {moment} moves {name} by {row.max():.0f}%."


def _identification(result: Estimation) -> Iterator[str]:
    objective = result.objective
    if result.inference.unidentified.any():
        if len(objective.moments) < len(objective.parameters):
            cause = f"there are more parameters ({len(objective.parameters)}) than targets ({len(objective.moments)})"
        else:
            cause = "near the estimate, they can move with no first-order effect on the moments"
        names = _listed(compress(objective.parameters, result.inference.unidentified))
        yield f"Not identified: {names}; {cause}. Fix a parameter or add a target."
    if result.rivals:
        ends = [result.search.best, *result.rivals[:_RIVALS_SHOWN]]
        places = " and at ".join(f"({_listed(f'{value:.4g}' for value in end.x)})" for end in ends)
        yield (
            f"Not identified: {_listed(compress(objective.parameters, result.ambiguous))}; the fit is "
            f"the same at ({_listed(objective.parameters)}) = {places}. The first is stored. "
            "Add a target or narrow the bounds."
        )


def _numerics(result: Estimation) -> Iterator[str]:
    if result.search.best.outcome == "out_of_iterations":
        yield "The best descent was still moving when it ran out of steps: raise `iterations`."
    usable = ~(result.inference.on_bound | result.inference.unidentified | result.slopes.at_edge)
    if names := _listed(compress(result.objective.parameters, usable & (result.slopes.roughness > _ROUGH))):
        yield (
            f"The moments are rough or kinked in {names}: slopes change by over {_ROUGH:.0%} with the step, "
            "and so do standard errors and sensitivities. Refine the model's grids or simulate more firms."
        )


def _listed(words: Iterable[str]) -> str:
    return ", ".join(words)
