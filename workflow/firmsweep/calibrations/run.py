"""The stage: from an entry of `calibrations:` to its store."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from firmkernels.errors import InputError
from firmsweep.calibrations.dataset import as_dataset
from firmsweep.calibrations.estimator import estimate
from firmsweep.calibrations.findings import findings, stored_economy_findings
from firmsweep.calibrations.parts import Parts, digest
from firmsweep.calibrations.problem import Problem
from firmsweep.calibrations.spec import CalibrationSpec
from firmsweep.calibrations.targets import measure_targets, panel_sources, statistic, weight_root
from firmsweep.config.results import needed_settings
from firmsweep.config.study import Study
from firmsweep.job import Job
from firmsweep.panels.panel import read_about
from firmsweep.progress import log
from firmsweep.registry import portable
from firmsweep.store.zarr_io import provenance, write_store
from firmsweep.sweeps.run import base_warnings

_SOLVED_STEP, _SIMULATED_STEP = 1e-3, 1e-2


def run(job: Job[CalibrationSpec]) -> None:
    write_store(calibrated(job), job.output)


def calibrated(job: Job[CalibrationSpec]) -> xr.Dataset:
    spec = job.spec
    target, covariance = measure_targets(spec, job.study, job.pool)
    problem = build_problem(spec, job.study, target, weight_root(spec, target, covariance))
    folder = f"calibrations/{job.name}-{digest(problem, job.code_hash)}"
    parts = Parts(job.pool, job.output.parent.parent / "parts" / folder)
    result = estimate(problem, covariance, spec, parts)

    point = _fitted_point(job, problem, result.search.best.x)
    switched_on = {**point, **_needed_settings(spec)}
    warnings = findings(result) + job.pool.run(stored_economy_findings, result, switched_on, spec.tolerance)
    for warning in warnings:
        log.warning("calibration %s: %s", job.name, warning)
    attributes = {
        "model": spec.declaration().name,
        "warnings": base_warnings(spec, job.study) + warnings,
        "parts": [folder],
        "weighting": spec.weights if isinstance(spec.weights, str) else "given",
        "simulated_moments": list(problem.simulated),
        "simulated_data": any(read_about(path).simulated for path in panel_sources(spec, job.study)),
        "scan_points": len(result.search.scan.x),
        "scan_failures": result.search.scan.failures(),
        "starts_reused": sum(name.startswith("start") for name in parts.reused),
        "published": {name: printed.model_dump() for name, printed in spec.published.items()},
    }
    return as_dataset(result).assign_attrs(attributes | point | provenance("calibrations", job.code_hash))


def build_problem(spec: CalibrationSpec, study: Study, target: np.ndarray, root: np.ndarray) -> Problem:
    targets = spec.named_targets()
    simulated = any(one.simulated for one in targets.values())
    lower, upper = np.array(list(spec.fit.values())).T
    sizes = {"firms": spec.simulation.firms, "years": spec.simulation.years, "seed": spec.seed}
    return Problem(
        model=portable(spec.model),
        point={**spec.point(study), **spec.procedure().settings, **_needed_settings(spec)},
        parameters=tuple(spec.fit),
        lower=lower,
        upper=upper,
        moments={
            name: statistic(name, one, study) if one.simulated else one.result or name
            for name, one in targets.items()
        },
        target=target,
        root=root,
        step=spec.difference_step or (_SIMULATED_STEP if simulated else _SOLVED_STEP),
        simulation=spec.simulation.options | sizes,
    )


def _needed_settings(spec: CalibrationSpec) -> Mapping[str, bool]:
    names = [target.result or name for name, target in spec.named_targets().items() if not target.simulated]
    return needed_settings(spec.declaration(), names)


def _fitted_point(job: Job[CalibrationSpec], problem: Problem, x: np.ndarray) -> dict[str, Any]:
    """The base with the estimates and what the model derives from them, under the base's own settings."""
    values = dict(zip(problem.parameters, x.tolist(), strict=True))
    if derived := job.spec.procedure().derived:
        solution = job.pool.run(Problem.evaluate, problem, x).solution
        if solution is None:
            raise InputError(f"{job.spec.model} solved the estimate once, but not a second time")
        values |= job.spec.declaration().checked({name: solution.values[name] for name in derived})
    return job.spec.point(job.study) | values
