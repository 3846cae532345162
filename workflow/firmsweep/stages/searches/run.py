"""The stage: from an entry of `searches:` to its store."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from firmkernels.errors import InputError
from firmkernels.protocol import Point
from firmsweep.core.policy import applied, needed_settings
from firmsweep.core.progress import log
from firmsweep.core.registry import portable
from firmsweep.engine.engine import Engine
from firmsweep.engine.job import Job
from firmsweep.engine.points import Points
from firmsweep.engine.solved import Solved, tally
from firmsweep.engine.solving import Work
from firmsweep.io.datasets import described
from firmsweep.stages.searches.line import Line
from firmsweep.stages.searches.spec import Goal, SearchSpec


@dataclass(frozen=True)
class Answer:
    status: str
    detail: str  # why it failed, or else the model's warning
    values: dict[str, float]  # the scalar results

    def __getitem__(self, name: str) -> float:
        return self.values.get(name, math.nan)


@dataclass
class Economies:
    """Solves the economies of a search through the engine, which keeps and reuses them."""

    engine: Engine
    work: Work
    base: Point  # where a transition starts
    solved: list[Solved] = field(default_factory=list)

    def solve(self, points: Sequence[Point], label: str = "") -> list[Answer]:
        columns = {name: np.array([point[name] for point in points]) for name in self.base}
        design = Points(self.base, {"point": columns})
        solved = self.engine.solve(
            self.work, design.starting_from(self.base) if self.work.change else design, label
        )
        self.solved.append(solved)
        scalars = {name: solved[name] for name, result in solved.results.items() if not result.dims}
        texts = zip(solved["status"], solved["message"], solved["warning"], strict=True)
        return [
            Answer(status, message or warning, {name: float(column[row]) for name, column in scalars.items()})
            for row, (status, message, warning) in enumerate(texts)
        ]


@dataclass(frozen=True)
class Found:
    value: float  # of the lever; NaN if there is no answer
    outcome: str
    target: float
    roots: list[float]
    tried: dict[float, Answer]


def run(job: Job[SearchSpec]) -> None:
    spec, change = job.spec, job.spec.change()
    inherited = spec.base_warnings(job.study)
    inherited += [warning for other in spec.other_bases() for warning in other.base_warnings(job.study)]
    base = spec.point(job.study) | needed_settings(spec.declaration(), spec.results)
    with Engine.of(job) as engine:
        economies = Economies(engine, Work(portable(spec.model), change=change), base)
        target, other = _target(job, spec.goal, economies) if spec.goal else (math.nan, None)
        found = _search(job, economies, target)
        (baseline,) = economies.solve([base])
    resting_on = {
        "the economy found": found.tried.get(found.value),
        "the economy that sets the target": other,
    }
    doubts = [
        f"The model warns of {which}: {answer.detail.rstrip('.')}."
        for which, answer in resting_on.items()
        if answer and answer.detail
    ]
    if doubts and found.outcome == "found":
        found = replace(found, outcome="warned")
    log.info("%s: %s = %.6g", job.name, spec.lever, found.value)
    attributes = {
        **base,
        **tally(economies.solved),
        "model": spec.declaration().name,
        "search": {"lever": spec.lever, "result": spec.aim, "verb": _verb(spec), "alongside": spec.alongside},
        "transition": asdict(change) if change else {},
        "warnings": inherited + job.warn([*doubts, *_findings(spec, found)]),
    }
    job.write(_dataset(spec, found, baseline), attributes)


def _target(job: Job[SearchSpec], goal: Goal, economies: Economies) -> tuple[float, Answer | None]:
    """The value to match, and the economy that it comes from, if any."""
    if goal.value is not None:
        return goal.value, None
    model, start = job.spec.declaration(), economies.base
    for other in job.spec.other_bases():
        start = other.point(job.study) | needed_settings(model, job.spec.results)
    (answer,) = economies.solve([applied(model, start, goal.set)])
    name = job.spec.results[-1]
    if not math.isfinite(answer[name]):
        raise InputError(f"match: the other economy gives no {name} ({_cause(answer)})")
    return answer[name], answer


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
    return described(
        variables,
        {"lever": values, "result": names, "unit": ("result", [outputs[name].unit for name in names])},
    )


def _verb(spec: SearchSpec) -> str:
    return "maximises" if spec.maximise else "minimises" if spec.minimise else "matches"


def _cause(answer: Answer) -> str:
    failure = ": ".join(filter(None, (answer.status, answer.detail)))
    return "it is undefined" if answer.status == "ok" else failure
