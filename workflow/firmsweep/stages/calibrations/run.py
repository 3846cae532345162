"""The stage: from an entry of `calibrations:` to its store."""

import importlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from firmkernels.errors import InputError, respelled
from firmsweep.core.policy import needed_settings
from firmsweep.core.spec import Study
from firmsweep.data.estimators.options import estimator_file
from firmsweep.data.panel import read_about
from firmsweep.engine.guard import Code
from firmsweep.engine.job import Job
from firmsweep.engine.tasks import Tasks, digest
from firmsweep.io.stores import provenance, write_store
from firmsweep.stages.calibrations.estimator import as_dataset, estimate
from firmsweep.stages.calibrations.findings import error_findings, findings, stored_economy_findings
from firmsweep.stages.calibrations.objective import Objective
from firmsweep.stages.calibrations.spec import CalibrationSpec
from firmsweep.stages.calibrations.targets import measure_targets, panel_sources, statistic, weight_root

_SOLVED_STEP, _SIMULATED_STEP = 1e-3, 1e-2


def prepare_for_copies() -> None:
    importlib.import_module("scipy.stats.qmc")


def run(job: Job[CalibrationSpec]) -> str:
    write_store(fit := computed(job), job.output)
    estimates = zip(fit["parameter"].to_numpy(), fit["estimate"].to_numpy(), strict=True)
    return ", ".join(f"{name} = {value:.4g}" for name, value in estimates)


def computed(job: Job[CalibrationSpec]) -> xr.Dataset:
    spec = job.spec
    tasks = Tasks(job.pool, _code(spec, job.study))
    target, covariance = measure_targets(spec, job.study, tasks)
    objective = build_objective(spec, job.study, target, weight_root(spec, target, covariance))
    folder = f"calibrations/{job.name}-{digest(objective, job.code_hash)}"
    tasks.folder = job.parts_folder / folder
    result = estimate(objective, covariance, spec, tasks)

    point = _fitted_point(job, tasks, objective, result.search.best.x)
    stored = replace(objective, point={**point, **_needed_settings(spec)}, derived=())
    again = tasks.run(Objective.evaluate, stored, result.search.best.x)
    warnings = job.warn(
        [
            *findings(result),
            *stored_economy_findings(result, again, spec.tolerance),
            *error_findings(tasks.errors),
        ]
    )
    attributes = {
        "model": spec.declaration().name,
        "warnings": spec.base_warnings(job.study) + warnings,
        "parts": [folder],
        "derived": list(objective.derived),
        "fit_settings": dict(spec.procedure().settings),
        "weighting": spec.weights if isinstance(spec.weights, str) else "given",
        "simulated_moments": list(objective.simulated),
        "simulated_data": any(read_about(path).simulated for path in panel_sources(spec, job.study)),
        "scan_points": len(result.search.scan.x),
        "scan_failures": result.search.scan.failures(),
        "starts_reused": sum(name.startswith("start") for name in tasks.reused),
        "published": {
            respelled(name, [*spec.fit, *objective.moments]): printed.model_dump()
            for name, printed in spec.published.items()
        },
    }
    return as_dataset(result).assign_attrs(attributes | point | provenance("calibrations", job.code_hash))


def build_objective(spec: CalibrationSpec, study: Study, target: np.ndarray, root: np.ndarray) -> Objective:
    targets = spec.named_targets()
    simulated = any(one.simulated for one in targets.values())
    lower, upper = np.array(list(spec.fit.values())).T
    sizes = {"firms": spec.simulation.firms, "years": spec.simulation.years, "seed": spec.seed}
    return Objective(
        code=_code(spec, study),
        point={**spec.point(study), **spec.procedure().settings, **_needed_settings(spec)},
        parameters=tuple(spec.fit),
        lower=lower,
        upper=upper,
        moments={
            name: statistic(name, one, study)
            if one.simulated
            else spec.declaration().spelled(one.result or name)
            for name, one in targets.items()
        },
        target=target,
        root=root,
        step=spec.difference_step or (_SIMULATED_STEP if simulated else _SOLVED_STEP),
        simulation=spec.simulation.options | sizes,
        derived=spec.procedure().derived,
    )


def _code(spec: CalibrationSpec, study: Study) -> Code:
    """The model, and the estimators that are run on its simulated firms."""
    simulated = (one.regression for one in spec.named_targets().values() if one.simulated and one.regression)
    return Code.of(
        spec.model, (estimator_file(study.spec("regressions", name).estimator) for name in simulated)
    )


def _needed_settings(spec: CalibrationSpec) -> Mapping[str, bool]:
    names = [target.result or name for name, target in spec.named_targets().items() if not target.simulated]
    return needed_settings(spec.declaration(), names)


def _fitted_point(
    job: Job[CalibrationSpec], tasks: Tasks, objective: Objective, x: np.ndarray
) -> dict[str, Any]:
    """The base with the estimates and what the model derives from them, under the base's own settings."""
    values = dict(zip(objective.parameters, x.tolist(), strict=True))
    if objective.derived:
        again = tasks.run(Objective.evaluate, objective, x)
        if again.cause:
            raise InputError(
                f"{job.spec.model} solved the estimate once, but not a second time ({again.cause})"
            )
        values |= job.spec.declaration().checked(again.derived)
    return job.spec.point(job.study) | values
