"""The method of moments: coverage of its intervals, agreement with optimagic, and the time of a refit."""

import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml

from benchmarks.harness import Row, show
from benchmarks.plain import normal_rates
from firmsweep.cluster.pool import Pool
from firmsweep.core.progress import Progress
from firmsweep.engine.guard import Code
from firmsweep.engine.tasks import Tasks
from firmsweep.pipeline.study import StudyFile
from firmsweep.stages.calibrations.estimator import estimate
from firmsweep.stages.calibrations.run import build_objective
from firmsweep.stages.calibrations.spec import CalibrationSpec
from firmsweep.stages.calibrations.targets import measure_targets, weight_root

SAMPLES, FIRMS, YEARS = 400, 400, 6
TRUTH = normal_rates.MODEL.point()
MOMENTS = list(normal_rates.moments(**TRUTH))
BOUNDS = {"mean": (0.0, 0.4), "sd": (0.05, 0.5)}
TABLE4 = {
    "model": "pecking_order",
    "fit": {
        "beta": [0.96, 0.985],
        "eta0": [0.1, 0.4],
        "step": [0.1, 0.4],
        "theta": [0.2, 0.7],
        "entrant_capital": [0.0005, 0.05],
        "payout_leverage": [-0.4, 0.1],
    },
    "targets": {
        "growth": 0.02,
        "interest_rate": 0.04,
        "spike_slope": 1.08,
        "spike_size": 0.32,
        "mean_leverage": 0.15,
        "sd_investment_rate": 0.10,
    },
    "starts": 16,
}


def fit(target, covariance, **keys):
    keys = {"targets": dict(zip(MOMENTS, target, strict=True)), "starts": 1, "scan": 8, "profile": 0} | keys
    spec = CalibrationSpec(model=normal_rates.__file__, fit=BOUNDS, **keys)
    objective = build_objective(spec, StudyFile(), target, weight_root(spec, target, covariance))
    return estimate(objective, covariance, spec, Tasks(Pool(), objective.code))


def sample_moments(seed):
    """A panel drawn from the truth, measured and bootstrapped as a study would do it."""
    targets = {name: {"panel": "sample"} for name in MOMENTS}
    spec = CalibrationSpec(model=normal_rates.__file__, fit=BOUNDS, targets=targets, seed=seed)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        path = StudyFile().output("panels", "sample")
        path.parent.mkdir(parents=True)
        pd.DataFrame(normal_rates.simulate(TRUTH, FIRMS, YEARS, seed)).to_parquet(path)
        return measure_targets(spec, StudyFile(), Tasks(Pool(), Code.of(spec.model)))


def against_optimagic():
    """The largest relative differences in estimates and standard errors, on an over-identified problem."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it announces that it will move into optimagic
        import estimagic

    target, covariance = sample_moments(0)
    ours = fit(target, covariance, weights="inverse_covariance")
    theirs = estimagic.estimate_msm(
        lambda x: np.array(list(normal_rates.moments(*x).values())),
        target,
        covariance,
        np.array([0.1, 0.2]),
        {"algorithm": "scipy_ls_lm", "algo_options": {"convergence_ftol_rel": 1e-14}},
        weights="optimal",
    )
    pairs = ((ours.search.best.x, theirs.params), (ours.inference.standard_error, theirs.se()))
    return [float(np.abs(one / other - 1).max()) for one, other in pairs]


def coverage():
    simulated = {name: {"value": 1, "simulated": True} for name in MOMENTS}
    covered, rejected = {}, []
    with Progress("Monte Carlo", SAMPLES, "samples") as progress:
        for seed in range(SAMPLES):
            data = sample_moments(seed)
            simulation = {"firms": 2 * FIRMS, "years": YEARS}
            results = {
                "inverse-covariance weights": fit(*data, weights="inverse_covariance"),
                "relative weights": fit(*data),
                "simulated moments": fit(
                    *data, targets=simulated, simulation=simulation, seed=SAMPLES + seed
                ),
            }
            for name, result in results.items():
                error = np.abs(result.search.best.x - list(TRUTH.values()))
                covered.setdefault(name, []).append(error < 1.96 * np.sqrt(np.diag(result.covariance)))
            rejected.append(results["inverse-covariance weights"].inference.j_p_value < 0.05)
            progress.advance(1)
    detail = f"{SAMPLES} simulated panels of {FIRMS} firms, 3 moments, firm-level bootstrap"
    rows = [
        Row(
            f"Coverage of 95% intervals for `{parameter}`, {name}",
            "the truth",
            100 * share,
            "%",
            90,
            99,
            detail,
        )
        for name, hits in covered.items()
        for parameter, share in zip(TRUTH, np.mean(hits, axis=0), strict=True)
    ]
    return [
        *rows,
        Row("Rejections of a true model by the J test", "5%", 100 * np.mean(rejected), "%", 1, 10, detail),
    ]


def refit():
    """Wall time of the whole `snakemake` call, with compiled kernels and no finished starts."""
    tools = Path(sys.executable).parent
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([tools / "firmsweep", "init", folder], check=True, capture_output=True)
        subprocess.run(
            [tools / "firmsweep", "solve", "pecking_order", "moments=true"], check=True, capture_output=True
        )
        Path(folder, "refit.yaml").write_text(yaml.safe_dump({"calibrations": {"table4": TABLE4}}))
        started = time.perf_counter()
        command = [tools / "snakemake", "--cores", "2", "--configfile", "refit.yaml"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - started
        store = xr.open_zarr(Path(folder, "outputs/calibrations/table4.zarr")).load()
    gap = float(np.abs(store["fitted"] / store["target"] - 1).max())
    detail = f"{int(store['start_evaluations'].sum()):,} points in the starts; largest gap {gap:.2%}"
    work = "Refit `pecking_order`'s six `table4` parameters, 16 starts, two cores"
    return Row(work, "", seconds, "s", at_most=60, detail=detail)


def measure() -> list[Row]:
    estimates, errors = against_optimagic()
    detail = f"estimates differ by {estimates:.1e}"
    agreement = Row(
        "Standard errors", "optimagic", errors, "relative difference", at_most=1e-4, detail=detail
    )
    return [refit(), agreement, *coverage()]


if __name__ == "__main__":
    show(measure())
