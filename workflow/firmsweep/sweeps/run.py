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
from firmsweep.sweeps.points import BASE, Points
from firmsweep.sweeps.solved import Solved
from firmsweep.sweeps.solving import Work
from firmsweep.sweeps.spec import SweepSpec
from firmsweep.sweeps.uncertainty import band_variables, draw_bases, with_draws

_CAUSES_SHOWN = 8


def run(job: Job[SweepSpec]) -> None:
    with Engine.of(job) as engine:
        solve_sweep(job.spec, job.study, engine, job.name).write(job.output, f"{job.name}: writing")


def plan(spec: SweepSpec, study: Study) -> tuple[Design, dict[str, tuple[Work, Points]]]:
    """The design, and what is to be solved: its `points`, and for bands their `draws`."""
    network = study.output("networks", spec.network) if spec.network else None
    work = Work(portable(spec.model), frozenset(spec.keep), spec.change(), network)
    planned = design(spec, spec.point(study))
    to_solve = {"points": (work, planned.points)}
    if spec.uncertainty:
        drawn = with_draws(planned.points, draw_bases(spec.uncertainty, spec, study))
        to_solve["draws"] = (replace(work, keep=frozenset()), drawn)
    return planned, to_solve


def solve_sweep(spec: SweepSpec, study: Study, engine: Engine, label: str) -> Layout:
    planned, to_solve = plan(spec, study)
    inherited = base_warnings(spec, study)
    solved = engine.solve(*to_solve["points"], label)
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
    if change := spec.change():
        attributes["transition"] = asdict(change)
    if spec.uncertainty:
        draws = engine.solve(*to_solve["draws"], f"{label} (draws)")
        report_causes(f"{label} (draws)", draws)
        variables += band_variables(solved, draws, spec.uncertainty.level)
        counts = {"draws_computed": draws.computed, "draws_reused": draws.reused}
        attributes["uncertainty"] = spec.uncertainty.model_dump() | counts
    return Layout(spec.declaration(), planned, variables, attributes)


def base_warnings(spec: Economy, study: Study) -> list[str]:
    """What a reader must know of the entries that the base takes its parameters from."""
    warnings = []
    for section, name in dict.fromkeys(Economy.needs(spec, study)):
        about = open_store(study.output(section, name)).attrs
        if about.get("simulated") or about.get("simulated_data"):
            warnings.append(f"Parameters from {section}.{name} rest on simulated data.")
        if section == "calibrations":
            warnings += [f"The base, calibration '{name}': {warning}" for warning in about["warnings"]]
    for warning in warnings:
        log.warning(warning)
    return warnings


def report_causes(label: str, solved: Solved) -> None:
    log.info("%s: %s points computed, %s reused", label, f"{solved.computed:,}", f"{solved.reused:,}")
    for (status, detail), count in solved.causes().most_common(_CAUSES_SHOWN):
        if status != "ok" or detail:
            log.warning("%s: %s points %s: %s", label, f"{count:,}", status, detail)
