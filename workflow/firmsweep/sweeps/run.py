"""The sweep stage."""

from dataclasses import asdict, replace

from firmsweep.config.economy import Economy
from firmsweep.config.study import Study
from firmsweep.job import Job
from firmsweep.progress import log
from firmsweep.registry import model_hash, portable
from firmsweep.store.zarr_io import open_store, provenance
from firmsweep.sweeps.design import Design, design
from firmsweep.sweeps.engine import Engine
from firmsweep.sweeps.layout import Layout, variables_of
from firmsweep.sweeps.points import BASE
from firmsweep.sweeps.solved import Solved
from firmsweep.sweeps.solving import Work
from firmsweep.sweeps.spec import SweepSpec
from firmsweep.sweeps.uncertainty import band_variables, draw_bases, with_draws

_CAUSES_SHOWN = 8


def run(job: Job[SweepSpec]) -> None:
    with Engine.of(job) as engine:
        solve_sweep(job.spec, job.study, engine, job.name).write(job.output, f"{job.name}: writing")


def plan(spec: SweepSpec, study: Study) -> tuple[Work, Design]:
    network = study.output("networks", spec.network) if spec.network else None
    work = Work(portable(spec.model), frozenset(spec.keep), spec.change(), network)
    return work, design(spec, spec.point(study))


def solve_sweep(spec: SweepSpec, study: Study, engine: Engine, label: str) -> Layout:
    work, planned = plan(spec, study)
    inherited = base_warnings(spec, study)
    drawn = spec.uncertainty and with_draws(planned.points, draw_bases(spec.uncertainty, spec, study))
    solved = engine.solve(work, planned.points, label)
    report_causes(label, solved)
    fixed = {name: value for name, value in planned.points.fixed.items() if not name.startswith(BASE)}
    attributes = {
        **fixed,
        **provenance("sweeps", model_hash(spec.model)),
        "model": spec.declaration().name,
        "base": spec.base or "defaults",
        "base_point": spec.point(study),
        "points_computed": solved.computed,
        "points_reused": solved.reused,
        "causes": [[*cause, count] for cause, count in solved.causes().most_common(100)],
        "warnings": inherited,
    }
    variables = variables_of(solved)
    if work.change:
        attributes["transition"] = asdict(work.change)
    if spec.uncertainty and drawn:
        draws = engine.solve(replace(work, keep=frozenset()), drawn, f"{label} (draws)")
        report_causes(f"{label} (draws)", draws)
        variables += band_variables(draws, spec.uncertainty.level)
        counts = {"draws_computed": draws.computed, "draws_reused": draws.reused}
        attributes["uncertainty"] = spec.uncertainty.model_dump() | counts
    return Layout(spec.declaration(), planned, variables, attributes)


def base_warnings(spec: Economy, study: Study) -> list[str]:
    if spec.base not in study.calibrations:
        return []
    found = open_store(study.output("calibrations", spec.base)).attrs.get("warnings", [])
    warnings = [f"The base, calibration '{spec.base}': {warning}" for warning in found]
    for warning in warnings:
        log.warning(warning)
    return warnings


def report_causes(label: str, solved: Solved) -> None:
    log.info("%s: %s points computed, %s reused", label, f"{solved.computed:,}", f"{solved.reused:,}")
    for (status, detail), count in solved.causes().most_common(_CAUSES_SHOWN):
        if status != "ok" or detail:
            log.warning("%s: %s points %s: %s", label, f"{count:,}", status, detail)
