"""The stage: from an entry of `searches:` to its store."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import xarray as xr

from firmkernels.errors import InputError
from firmsweep.config.results import needed_settings
from firmsweep.job import Job
from firmsweep.progress import log
from firmsweep.registry import portable
from firmsweep.searches.economies import Answer, Economies
from firmsweep.searches.line import Line
from firmsweep.searches.spec import Goal, SearchSpec, applied
from firmsweep.store.zarr_io import provenance, write_store
from firmsweep.sweeps.engine import Engine
from firmsweep.sweeps.run import base_warnings
from firmsweep.sweeps.solving import Work


@dataclass(frozen=True)
class Found:
    value: float  # of the lever; NaN if there is no answer
    outcome: str
    target: float
    roots: list[float]
    tried: dict[float, Answer]


def run(job: Job[SearchSpec]) -> None:
    spec, change = job.spec, job.spec.change()
    inherited = base_warnings(spec, job.study)
    inherited += [warning for other in spec.other_bases() for warning in base_warnings(other, job.study)]
    base = spec.point(job.study) | needed_settings(spec.declaration(), spec.results)
    with Engine.of(job) as engine:
        economies = Economies(engine, Work(portable(spec.model), change=change), base)
        target = _target(job, spec.goal, economies) if spec.goal else math.nan
        found = _search(job, economies, target)
        (baseline,) = economies.solve([base])
    warnings = list(_findings(spec, found))
    log.info("%s: %s = %.6g", job.name, spec.lever, found.value)
    for warning in warnings:
        log.warning("%s: %s", job.name, warning)
    attributes = {
        **base,
        **provenance("searches", job.code_hash),
        "model": spec.declaration().name,
        "search": {"lever": spec.lever, "result": spec.aim, "verb": _verb(spec), "alongside": spec.alongside},
        "transition": asdict(change) if change else {},
        "points_computed": economies.computed,
        "points_reused": economies.reused,
        "warnings": inherited + warnings,
    }
    write_store(_dataset(spec, found, baseline).assign_attrs(attributes), job.output)


def _target(job: Job[SearchSpec], goal: Goal, economies: Economies) -> float:
    if goal.value is not None:
        return goal.value
    model, start = job.spec.declaration(), economies.base
    for other in job.spec.other_bases():
        start = other.point(job.study) | needed_settings(model, job.spec.results)
    (answer,) = economies.solve([applied(model, start, goal.set)])
    name = goal.result or job.spec.aim
    if not math.isfinite(answer[name]):
        raise InputError(f"match: the other economy gives no {name} ({_cause(answer)})")
    return answer[name]


def _search(job: Job[SearchSpec], economies: Economies, target: float) -> Found:
    spec, model = job.spec, job.spec.declaration()
    tried: dict[float, Answer] = {}

    def objective(values: Sequence[float]) -> list[float]:
        points = [applied(model, economies.base, {**spec.alongside, spec.lever: value}) for value in values]
        tried.update(zip(values, economies.solve(points, job.name), strict=True))
        sign, offset = -1 if spec.minimise else 1, target if spec.goal else 0.0
        return [sign * tried[value][spec.aim] - offset for value in values]

    line = Line(objective, spec.vary[spec.lever], spec.scan, spec.precision)
    if not spec.goal:
        return Found(*line.maximum(), target, [], tried)
    roots, outcome = line.roots()
    today = economies.base.get(spec.lever, 0.0)
    return Found(
        min(roots, key=lambda root: abs(root - today), default=math.nan), outcome, target, roots, tried
    )


def _findings(spec: SearchSpec, found: Found) -> Iterator[str]:
    lever, aim = spec.lever, spec.aim
    reached = [answer[aim] for answer in found.tried.values() if math.isfinite(answer[aim])] or [math.nan]
    texts = {
        "on_bound": f"The best {lever} is a bound of its range, {found.value:g}: a wider range may do better.",
        "at_edge": f"{aim} improves up to {lever} = {found.value:.4g}, beside which the model fails. "
        "This is the edge of the model, not an optimum.",
        "flat": f"{aim} is equally good at other values of {lever}; the lowest tried is stored.",
        "several": f"{aim} meets its target at {lever} = {', '.join(f'{root:.4g}' for root in found.roots)}. "
        "The one nearest the base is stored.",
        "jump": f"{aim} passes its target, {found.target:.4g}, in a jump or where the model fails.",
        "not_reached": f"No {lever} in the range brings {aim} to {found.target:.4g}: "
        f"it runs from {min(reached):.4g} to {max(reached):.4g}.",
        "failed": f"No {lever} in the range gives {aim}.",
    }
    if found.outcome in texts:
        yield texts[found.outcome]
    failed = {value: answer for value, answer in found.tried.items() if not math.isfinite(answer[aim])}
    if failed:
        cause = Counter(map(_cause, failed.values())).most_common(1)[0][0]
        yield f"{len(failed)} of the values tried failed, from {min(failed):.4g} to {max(failed):.4g} ({cause})."
    if found.value in found.tried and (warning := found.tried[found.value].detail):
        yield f"The model warns of the economy found: {warning.rstrip('.')}."


def _dataset(spec: SearchSpec, found: Found, baseline: Answer) -> xr.Dataset:
    outputs, values = spec.declaration().outputs, sorted(found.tried)
    answers = [found.tried[value] for value in values]
    names = [name for name in outputs if name == spec.aim or any(name in answer.values for answer in answers)]
    chosen = found.tried.get(found.value, Answer("", "", {}))
    variables: dict[str, tuple[Any, Any, str]] = {
        "value": ((), found.value, f"{spec.lever} that {_verb(spec)} {spec.aim}"),
        "outcome": ((), found.outcome, "how the search ended"),
        "target": ((), found.target, f"the value that {spec.aim} was to match"),
        "solution": ("result", [chosen[name] for name in names], "result at the value found"),
        "baseline": ("result", [baseline[name] for name in names], "result without the policy"),
        "curve": (
            ("lever", "result"),
            [[one[name] for name in names] for one in answers],
            "each value's result",
        ),
        "status": ("lever", [answer.status for answer in answers], "status of each value tried"),
    }
    return xr.Dataset(
        {name: (dims, data, {"long_name": meaning}) for name, (dims, data, meaning) in variables.items()},
        {"lever": values, "result": names, "unit": ("result", [outputs[name].unit for name in names])},
    )


def _verb(spec: SearchSpec) -> str:
    return "maximises" if spec.maximise else "minimises" if spec.minimise else "matches"


def _cause(answer: Answer) -> str:
    return (
        "it is undefined"
        if answer.status == "ok"
        else ": ".join(filter(None, (answer.status, answer.detail)))
    )
