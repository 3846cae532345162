"""The sweep stage."""

from dataclasses import asdict, replace
from functools import partial

from firmsweep.core.registry import model_hash, portable
from firmsweep.core.spec import Study
from firmsweep.engine.draws import Solve, draw_bases, with_draws
from firmsweep.engine.engine import Engine
from firmsweep.engine.job import Job
from firmsweep.engine.points import BASE, Points
from firmsweep.engine.solved import tally
from firmsweep.engine.solving import Work
from firmsweep.io.stores import provenance
from firmsweep.stages.sweeps.design import Design, design
from firmsweep.stages.sweeps.layout import Layout, band_variables, variables_of
from firmsweep.stages.sweeps.spec import SweepSpec


def run(job: Job[SweepSpec]) -> None:
    with Engine.of(job) as engine:
        solve_sweep(job.spec, job.study, engine, job.name).write(job.output, f"{job.name}: writing")


def designs_of(spec: SweepSpec, study: Study, solve: Solve) -> tuple[Design, dict[str, tuple[Work, Points]]]:
    """The design, and what is to be solved: its `points`, and for bands their `draws`.

    `solve` is called only for the parameters that a calibration derives.
    """
    network = study.output("networks", spec.network) if spec.network else None
    work = Work(portable(spec.model), frozenset(spec.keep), spec.change(), network)
    planned = design(spec, spec.point(study))
    to_solve = {"points": (work, planned.points)}
    if spec.uncertainty:
        drawn = with_draws(planned.points, draw_bases(spec.uncertainty, spec, study, solve).columns)
        to_solve["draws"] = (replace(work, keep=frozenset()), drawn)
    return planned, to_solve


def solve_sweep(spec: SweepSpec, study: Study, engine: Engine, label: str) -> Layout:
    planned, to_solve = designs_of(spec, study, partial(engine.solve, label=f"{label} (derived parameters)"))
    inherited = spec.base_warnings(study)
    solved = engine.solve(*to_solve["points"], label)
    solved.report(label)
    fixed = {name: value for name, value in planned.points.fixed.items() if not name.startswith(BASE)}
    attributes = {
        **fixed,
        **provenance("sweeps", model_hash(spec.model)),
        "model": spec.declaration().name,
        "base": spec.base or "defaults",
        "base_point": spec.point(study),
        **tally([solved]),
        "warnings": inherited,
    }
    variables = variables_of(solved)
    if change := spec.change():
        attributes["transition"] = asdict(change)
    if spec.uncertainty:
        draws = engine.solve(*to_solve["draws"], f"{label} (draws)")
        draws.report(f"{label} (draws)")
        variables += band_variables(solved, draws, spec.uncertainty)
        counts = {"draws_computed": draws.computed, "draws_reused": draws.reused}
        attributes["uncertainty"] = spec.uncertainty.model_dump() | counts
    return Layout(spec.declaration(), planned, variables, attributes)
