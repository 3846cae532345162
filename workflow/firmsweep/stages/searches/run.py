"""The stage: from an entry of `searches:` to its store."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np
import xarray as xr

from firmkernels.errors import InputError
from firmkernels.protocol import Point
from firmkernels.replication import drawn_points
from firmsweep.core.policy import against_base
from firmsweep.core.progress import Progress, log
from firmsweep.core.registry import portable
from firmsweep.engine.draws import draw_bases
from firmsweep.engine.engine import Engine
from firmsweep.engine.job import Job
from firmsweep.engine.lockstep import in_step
from firmsweep.engine.points import listed
from firmsweep.engine.solved import tally, work_done
from firmsweep.engine.solving import Work
from firmsweep.io.datasets import array_coordinates, attributes_of
from firmsweep.io.stores import write_store
from firmsweep.stages.searches.dataset import as_dataset, verb
from firmsweep.stages.searches.economies import Answer, Economies, Request
from firmsweep.stages.searches.findings import described, doubts, findings
from firmsweep.stages.searches.question import Question
from firmsweep.stages.searches.spec import SearchSpec


def run(job: Job[SearchSpec]) -> str:
    write_store(dataset := computed(job), job.output)
    return work_done(dataset.attrs)


def computed(job: Job[SearchSpec]) -> xr.Dataset:
    spec, study = job.spec, job.study
    inherited = [
        text for one in (*spec.economies.values(), *spec.other_bases()) for text in one.base_warnings(study)
    ]
    bases = {label: spec.start(economy, study) for label, economy in spec.economies.items()}
    works = {
        label: Work(portable(one.model), change=spec.change(one.declaration()))
        for label, one in spec.economies.items()
    }
    for label, economy in spec.economies.items():
        spec.check_policy(economy.declaration(), bases[label])
    other_base = next((spec.start(other, study) for other in spec.other_bases()), None)
    with Engine.of(job) as engine, Progress(job.name, None) as progress:
        economies = Economies(engine, works)

        def answer(requests: Sequence[Request]) -> list[Answer]:
            answers = economies.answer(requests)
            progress.advance(len(answers))
            return answers

        found = Question(spec, bases, other_base).run(answer)
        if found.other and not math.isfinite(found.target):
            raise InputError(f"match: the other economy gives no {spec.target_measure} ({found.other.cause})")
        questions = (
            [Question(spec, drawn, other_base) for drawn in _drawn(job, bases, engine)]
            if found.policy
            else []
        )
        draws = in_step([partial(question.run, starts=found.rivals) for question in questions], answer)
        classes = _classes(found, economies)
    if found.policy:
        log.debug("%s: %s", job.name, described(found, found.policy))
    warnings = list(dict.fromkeys([*doubts(found), *findings(found)]))
    if found.outcome == "found" and doubts(found):
        found.outcome = "warned"
    dataset = as_dataset(found, draws).merge(classes)
    if found.policy and (share := float(dataset.get("failed_draw_share", 0))):
        warnings.append(f"{share:.0%} of the draws gave no answer, and the bands leave them out.")
    change = next(iter(works.values())).change
    attributes = {
        **({} if spec.several else next(iter(bases.values()))),
        **tally(economies.solved),
        "model": ", ".join(model.name for model in found.models.values()),
        "bases": {label: economy.base_name for label, economy in spec.economies.items()},
        "base_points": bases,
        "search": {
            "lever": ", ".join(spec.vary),
            "result": spec.aim,
            "verb": verb(spec),
            "alongside": spec.alongside,
        }
        | ({"across": spec.across} if spec.several else {}),
        "transition": asdict(change) if change else {},
        "warnings": inherited + job.warn(warnings),
    }
    if spec.uncertainty:
        attributes["uncertainty"] = spec.uncertainty.model_dump()
    return job.described(dataset, attributes)


def _classes(found: Question, economies: Economies) -> xr.Dataset:
    """Results by class at the policy found, with `NAME_base` and `NAME_effect` for those of the steady state."""
    if not (found.spec.keep and found.policy):
        return xr.Dataset()
    ((label, base),) = found.bases.items()
    model, work = found.models[label], replace(economies.works[label], keep=frozenset(found.spec.keep))
    points = listed([found.point_under(found.policy, label), base], [base, base] if work.change else None)
    solved, classes = economies.engine.solve(work, points), xr.Dataset()
    if not solved.ok(np.arange(2)).all():
        raise InputError(f"keep: there are no results by class ({max(solved['message'])})")
    for item in (item for item in solved.results.values() if item.group):
        after, before = solved[item.name]
        classes[item.name] = (item.dims, after, attributes_of(item))
        if item in model.results:
            for kind, values in (("base", before), ("effect", after - before)):
                classes[f"{item.name}_{kind}"] = (item.dims, values, attributes_of(against_base(item, kind)))
    return classes.assign_coords(array_coordinates(model, classes.sizes))


def _drawn(job: Job[SearchSpec], bases: Mapping[str, Point], engine: Engine) -> list[dict[str, Point]]:
    """Each draw's base in every economy. What the policy sets is exact."""
    spec, by_economy = job.spec, []
    if spec.uncertainty is None:
        return []
    for label, economy in spec.economies.items():
        exact = {*map(economy.declaration().spelled, (*spec.vary, *spec.alongside))}
        columns = draw_bases(spec.uncertainty, economy, job.study, engine.solve).columns
        if not (drawn := {name: column for name, column in columns.items() if name not in exact}):
            raise InputError(
                f"uncertainty: nothing is left to draw in {label}, since every uncertain parameter is set"
            )
        by_economy.append(drawn_points(bases[label], drawn))
    return [dict(zip(bases, points, strict=True)) for points in zip(*by_economy, strict=False)]
