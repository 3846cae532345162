"""The data's side of a calibration: the targets, their covariance, and the weights."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from firmkernels.errors import InputError, unknown
from firmsweep.core.spec import Study, at
from firmsweep.data.formulas.evaluate import Evaluator
from firmsweep.engine.tasks import Tasks
from firmsweep.io.stores import open_store
from firmsweep.stages.calibrations.objective import Rows, Statistic, magnitude, measure
from firmsweep.stages.calibrations.spec import CalibrationSpec, Target

_DRAWS_A_TASK = 50
_USABLE_SHARE = 0.9
Sources = Mapping[Path, Mapping[str, Statistic]]  # what is measured in each panel file


def statistic(name: str, target: Target, study: Study) -> Statistic:
    if target.regression is None:
        return Statistic(target.moment or name, rows=Rows(target.weights, target.keep, target.relative_to))
    return Statistic(target.term or name, study.spec("regressions", target.regression))


def panel_sources(spec: CalibrationSpec, study: Study) -> Sources:
    sources: dict[Path, dict[str, Statistic]] = {}
    for name, target in spec.named_targets().items():
        if target.value is None:
            panel = target.panel or study.spec("regressions", str(target.regression)).panel
            sources.setdefault(study.output("panels", panel), {})[name] = statistic(name, target, study)
    return sources


def measure_targets(spec: CalibrationSpec, study: Study, tasks: Tasks) -> tuple[np.ndarray, np.ndarray]:
    """The targets and their covariance. A number without `se` has variance zero."""
    targets = spec.named_targets()
    values, errors = np.zeros(len(targets)), np.zeros(len(targets))
    for row, (name, target) in enumerate(targets.items()):
        with at("targets", name):
            values[row], errors[row] = _measure(name, target, study)
    sources = panel_sources(spec, study)
    correlation = np.eye(len(targets))
    rows = [list(targets).index(name) for statistics in sources.values() for name in statistics]
    if len(rows) > 1 or np.isnan(errors).any():
        draws = bootstrap(sources, spec.bootstrap, spec.seed, tasks, spec.resample)
        deviations = draws.std(axis=0, ddof=1)
        standardised = (draws - draws.mean(axis=0)) / np.where(deviations > 0, deviations, np.inf)
        correlation[np.ix_(rows, rows)] = standardised.T @ standardised / (len(draws) - 1)
        # A coefficient keeps its regression's standard error, which may cluster more widely than by firm.
        errors[rows] = np.where(np.isnan(errors[rows]), deviations, errors[rows])
    return values, correlation * np.outer(errors, errors)


def weight_root(spec: CalibrationSpec, values: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """A matrix whose square, root' root, is the weighting matrix."""
    names = list(spec.named_targets())
    if isinstance(spec.weights, dict):
        return np.diag(np.sqrt([spec.weights[name] for name in names]))
    if spec.weights == "relative":
        return np.diag(np.sqrt([spec.emphasis.get(name, 1.0) for name in names]) / magnitude(values))
    errors = np.sqrt(np.diag(covariance))
    if not errors.all() or np.linalg.eigvalsh(covariance / np.outer(errors, errors))[0] < 1e-10:
        raise InputError(
            "weights: the targets' covariance has no inverse. Drop any target that is the same in every "
            "resample or that repeats others, raise `bootstrap`, or use `weights: relative`"
        )
    return np.linalg.inv(np.linalg.cholesky(covariance / np.outer(errors, errors))) / errors


def bootstrap(sources: Sources, count: int, seed: int, tasks: Tasks, unit: str = "firms") -> np.ndarray:
    """The statistics in resamples of whole firms or years, a row a resample."""
    batches = [range(first, min(first + _DRAWS_A_TASK, count)) for first in range(0, count, _DRAWS_A_TASK)]
    draws = np.vstack(tasks.map(_resample, [(sources, seed, batch, unit) for batch in batches], "bootstrap"))
    usable = np.isfinite(draws).all(axis=1)
    if usable.mean() < _USABLE_SHARE:
        names = np.array([name for statistics in sources.values() for name in statistics])
        raise InputError(
            f"targets: {', '.join(names[~np.isfinite(draws).all(axis=0)])} could not be measured in "
            f"{(~usable).sum()} of {count} resamples of the {unit}: too few {unit} inform it"
            + (". For a table of cells, set `resample: years`" if unit == "firms" else "")
        )
    return draws[usable]


def _resample(sources: Sources, seed: int, draws: range, unit: str) -> np.ndarray:
    """Firms are drawn once for all panels, so that two cuts of the same data stay correlated."""
    frames, measured = zip(
        *(_with_rows(pd.read_parquet(path), own) for path, own in sources.items()), strict=True
    )
    key = unit.removesuffix("s")
    codes, firms = pd.factorize(pd.concat([frame[key].astype(str) for frame in frames]), sort=True)
    members = np.split(codes, np.cumsum([len(frame) for frame in frames])[:-1])
    rows = []
    for draw in draws:
        copies = np.random.default_rng([seed, draw]).multinomial(
            len(firms), np.full(len(firms), 1 / len(firms))
        )
        row: list[float] = []
        for frame, member, statistics in zip(frames, members, measured, strict=True):
            try:
                row += measure(_repeated(frame, member, copies), statistics).values()
            except (InputError, KeyError, np.linalg.LinAlgError):
                row += [np.nan] * len(statistics)
        rows.append(row)
    return np.array(rows)


def _with_rows(
    frame: pd.DataFrame, statistics: Mapping[str, Statistic]
) -> tuple[pd.DataFrame, dict[str, Statistic]]:
    """The moments' formulas as columns, since a resample has other firm names and other lags."""
    formulas = dict.fromkeys(filter(None, (formula for own in statistics.values() for formula in own.rows)))
    names = {formula: f"_rows_{number}" for number, formula in enumerate(formulas)}
    columns = {name: Evaluator(frame).evaluate(formula) for formula, name in names.items()}
    rows = {
        name: Rows(*(formula and names[formula] for formula in own.rows)) for name, own in statistics.items()
    }
    return frame.assign(**columns), {name: replace(own, rows=rows[name]) for name, own in statistics.items()}


def _repeated(frame: pd.DataFrame, member: np.ndarray, copies: np.ndarray) -> pd.DataFrame:
    """Each firm's rows `copies[firm]` times. A copy is a firm of its own, so that lags stay within it."""
    counts = copies[member]
    rows = np.repeat(np.arange(len(frame)), counts)
    copy = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    firm = (np.cumsum(copies) - copies)[member[rows]] + copy
    order = np.argsort(firm, kind="stable")
    return frame.take(rows[order]).assign(firm=firm[order]).reset_index(drop=True)


def _measure(name: str, target: Target, study: Study) -> tuple[float, float]:
    """A target and its standard error, which is NaN where only the bootstrap can tell."""
    if target.value is not None:
        return target.value, target.se or 0.0
    if target.regression is not None:
        store = open_store(study.output("regressions", target.regression))
        term, terms = target.term or name, store["term"].to_numpy().tolist()
        if term not in terms:
            raise unknown(f"term of the regression {target.regression}", term, terms)
        value, error = (float(store[key].sel(term=term)) for key in ("coef", "se"))
    else:
        frame = pd.read_parquet(study.output("panels", str(target.panel)))
        value, error = measure(frame, {name: statistic(name, target, study)})[name], np.nan
    if not np.isfinite(value):
        raise InputError("it is undefined in the data")
    return value, error
