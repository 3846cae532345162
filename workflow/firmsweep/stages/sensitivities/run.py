"""The stage: lay out the design, solve it with the sweep engine, and store the indices."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr
from scipy.stats import norm, qmc

from firmsweep.core.levers import applied
from firmsweep.core.policy import change_warnings, needed_settings
from firmsweep.core.ranges import Choices
from firmsweep.core.registry import portable
from firmsweep.core.spec import at
from firmsweep.engine.draws import values_at
from firmsweep.engine.engine import Engine
from firmsweep.engine.job import Job
from firmsweep.engine.points import BASE, Points
from firmsweep.engine.solved import Solved, tally, work_done
from firmsweep.engine.solving import Work
from firmsweep.io.datasets import described
from firmsweep.stages.sensitivities.indices import FEWEST_ROWS, TOLERANCE, sobol_indices
from firmsweep.stages.sensitivities.spec import SensitivitySpec

_RESIDUALS = 10  # how many times a path's residual its results may be off by


def run(job: Job[SensitivitySpec]) -> str:
    spec, change = job.spec, job.spec.change()
    inherited = spec.base_warnings(job.study)
    base = spec.point(job.study) | needed_settings(spec.declaration(), spec.results)
    points = Points(base, {"point": design(spec)})
    with Engine.of(job) as engine:
        passes = _solve(job, engine, points)
        values = {name: _outcome(name, passes, spec) for name in spec.results}
        noise = [_noise(name, passes, spec) for name in values]
        failed = np.any([solved["status"] != "ok" for solved in passes], axis=0)
    dataset = _dataset(spec, values, noise, failed)
    attributes = {
        **points.fixed,
        **tally(passes),
        "model": spec.declaration().name,
        "ranges": {name: _described(span) for name, span in spec.ranges.items()},
        "policy_changes": spec.policy,
        "interval_level": spec.level,
        "transition": asdict(change) if change else {},
        "warnings": inherited + job.warn([*change_warnings(change), *_findings(dataset)]),
    }
    job.write(dataset, attributes)
    return work_done(attributes)


def _solve(job: Job[SensitivitySpec], engine: Engine, points: Points) -> list[Solved]:
    """The points; or, with a policy, the points after it and then before it."""
    model, change = portable(job.spec.model), job.spec.change()
    if job.spec.policy:
        designs = [(_after_policy(job.spec, points), change), (points, None)]
    else:
        designs = [(points.starting_from(points.constants) if change else points, change)]
    passes = [engine.solve(Work(model, change=path), rows, job.name) for rows, path in designs]
    for solved in passes:
        solved.report(job.name)
    return passes


def _after_policy(spec: SensitivitySpec, points: Points) -> Points:
    before = points.factors["point"]
    rows = (
        {**points.constants, **dict(zip(before, row, strict=True))}
        for row in zip(*before.values(), strict=True)
    )
    model = spec.declaration()
    with at("policy"):
        after = [applied(model, row, spec.policy) for row in rows]
    changed = {name for row in after for name, value in points.constants.items() if row[name] != value}
    columns = {name: np.array([row[name] for row in after]) for name in sorted({*changed, *before})}
    if not spec.change():
        return Points(points.constants, {"point": columns})
    starts = {BASE + name: column for name, column in before.items()}
    return Points(points.constants, {"point": columns | starts}).starting_from(points.constants)


def _outcome(name: str, passes: list[Solved], spec: SensitivitySpec) -> np.ndarray:
    """A policy's effect is a difference, unless the result is the transition's and so an effect already."""
    levels = [solved[name] if name in solved.results else np.full(solved.size, np.nan) for solved in passes]
    steady = any(result.name == name for result in spec.declaration().results)
    return levels[0] - levels[1] if spec.policy and steady else levels[0]


def _noise(name: str, passes: list[Solved], spec: SensitivitySpec) -> float:
    """An effect is as inexact as the levels whose difference it is, however small it is itself."""
    if any(result.name == name for result in spec.declaration().path_results):
        return _RESIDUALS * _largest(passes[0]["residual"][passes[0]["status"] == "ok"])
    if not spec.policy:
        return 0.0
    return TOLERANCE * max((_largest(solved[name]) for solved in passes if name in solved.results), default=0)


def _largest(values: np.ndarray) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))


def design(spec: SensitivitySpec) -> dict[str, np.ndarray]:
    """Row by row: A, B, then A with each parameter in turn from B. A larger count only adds rows."""
    ordered = sorted(spec.ranges)  # so that reordering the ranges gives the same points
    shares = qmc.Sobol(2 * len(ordered), rng=spec.seed).random(spec.count)
    columns = {}
    for position, (name, span) in enumerate(spec.ranges.items()):
        source = np.full(len(ordered) + 2, ordered.index(name))
        source[[1, position + 2]] += len(ordered)
        columns[name] = values_at(spec.declaration().parameter(name), span, shares[:, source].ravel())
    return columns


def _dataset(
    spec: SensitivitySpec, values: dict[str, np.ndarray], noise: list[float], failed: np.ndarray
) -> xr.Dataset:
    tables = [column.reshape(spec.count, -1) for column in values.values()]
    width, dims = norm.ppf((1 + spec.level) / 2), ("result", "parameter")
    variables: dict[str, tuple[Any, Any, str]] = {}
    orders = {"first_order": "alone", "total_order": "with its interactions"}
    by_order = zip(*map(sobol_indices, tables, noise), strict=True)
    for (name, meaning), indices in zip(orders.items(), by_order, strict=True):
        index, error = np.array([(one.value, one.standard_error) for one in indices]).swapaxes(0, 1)
        variables[name] = dims, index, f"share of the variance due to the parameter {meaning}"
        variables[f"{name}_lower"] = dims, index - width * error, "lower end of its interval"
        variables[f"{name}_upper"] = dims, index + width * error, "upper end of its interval"
    independent = [table[:, :2][np.isfinite(table[:, :2])] for table in tables]
    moments = np.array([(one.mean(), one.std()) if one.size else (np.nan, np.nan) for one in independent])
    failure = sobol_indices(failed.reshape(spec.count, -1).astype(float))[1]
    variables |= {
        "result_mean": ("result", moments[:, 0], "mean over the points that solved"),
        "result_sd": ("result", moments[:, 1], "standard deviation over the points that solved"),
        "missing_share": ("result", [np.mean(~np.isfinite(t)) for t in tables], "share failed or undefined"),
        "failed_share": ((), failed.mean(), "share of the points that failed"),
        "failure_total_order": ("parameter", failure.value, "total-order index of whether a point fails"),
    }
    return described(variables, {"result": list(values), "parameter": list(spec.ranges)})


def _findings(dataset: xr.Dataset) -> Iterator[str]:
    failed, blame = float(dataset["failed_share"]), dataset["failure_total_order"].to_series().dropna()
    if failed:
        cause = f", mostly because of {blame.idxmax()}" if len(blame) else ""
        yield (
            f"{100 * failed:.3g}% of the points failed{cause}. The indices leave them out, so they describe "
            "only the region that solves, in which the parameters are not independent. Narrow the ranges."
        )
    for name in dataset["result"].to_numpy():
        one = dataset.sel(result=name)
        if (undefined := float(one["missing_share"]) - failed) > 0:
            yield f"{name} is undefined at {100 * undefined:.3g}% of the points, which its indices leave out."
        if one["total_order"].isnull().any():
            yield (
                f"{name} lacks indices: it varies by no more than numerical error, "
                f"or fewer than {FEWEST_ROWS} rows of the design solved."
            )


def _described(span: Any) -> str:
    if isinstance(span, Choices):
        return " or ".join(map(str, span.values))
    return f"{span.start:g} to {span.stop:g}" + (", in logs" if span.scale == "log" else "")
