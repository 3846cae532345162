import re
import shutil
import subprocess

import pandas as pd
import pytest
import xarray as xr
from tests.pipeline.study import REPOSITORY, StudyFolder, rules_run

SWEEP = "credit_and_subsidy"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = StudyFolder(tmp_path_factory.mktemp("default") / "study")
    study.snakemake()
    return study


def test_every_stage_gives_the_expected_numbers(finished):
    assert len(pd.read_parquet(finished.path / "outputs/panels/listed.parquet")) >= 5230
    scale = finished.store("scale", "regressions")
    assert float(scale["coef"].sel(term="log_capital")) == pytest.approx(-0.26, abs=0.005)
    assert scale["n_obs"] == 5230
    fit = finished.store("us_firms", "calibrations")
    assert fit["estimate"].to_series().to_dict() == pytest.approx({"eta0": 0.147, "step": 0.275}, abs=0.002)
    sweep = finished.store(SWEEP)
    assert sweep["growth"].size >= 2000
    assert (sweep["status"] == "ok").all()
    assert float(sweep["growth"].sel(theta=0.39, subsidy=0)) == pytest.approx(0.02, abs=1e-6)
    assert sweep["distribution"].sum("node").to_numpy() == pytest.approx(1)
    assert sweep.attrs["eta0"] == fit["estimate"].sel(parameter="eta0")


def test_an_edit_reruns_just_what_depends_on_it(finished, tmp_path):
    def after(file, old="", new="\nEDITED = True\n"):
        original = file.read_text()
        assert old in original
        file.write_text(original.replace(old, new) if old else original + new)
        try:
            return set(re.findall(r"^    log: outputs/logs/(\w+)/", finished.snakemake("-n"), re.MULTILINE))
        finally:
            file.write_text(original)

    shutil.copytree(REPOSITORY / "kernels", tmp_path / "kernels")
    finished.environment = {"PYTHONPATH": str(tmp_path / "kernels")}
    config, kernels = finished.path / "config/config.yaml", tmp_path / "kernels/firmkernels"
    assert after(kernels / "models/pecking_order/firm.py", new="# a comment\n") == set()
    assert (
        after(config, new="# a comment\n")
        == after(finished.path / "profiles/default/site.yaml", "600", "900")
        == set()
    )
    assert after(config, "stop: 0.3,", "stop: 0.2,") == {"sweeps", "report"}
    assert after(config, "absorb: [firm]", "absorb: [year]") == {"regressions", "report"}
    model_stages = {"calibrations", "sweeps", "comparisons", "report"}
    assert after(kernels / "models/pecking_order/firm.py") == model_stages
    assert after(kernels / "numerics/lotteries.py") == model_stages
    assert after(kernels / "models/product_lines/firm.py") == {"comparisons", "report"}
    finished.environment = {}
    assert rules_run(finished.snakemake()) == []


@pytest.mark.slurm
def test_slurm_gives_the_same_numbers(finished, study, slurm):
    study.snakemake("--profile", "slurm")
    log = (slurm / "finished-jobs.log").read_text()
    for store in (finished.path / "outputs").glob("*/*.zarr"):
        entry = (store.stem, store.parent.name)
        xr.testing.assert_allclose(study.store(*entry), finished.store(*entry), rtol=1e-8)
        assert re.search(
            rf"Name=firmsweep-\w+-{store.parent.name}\.{store.stem} JobState=(COMPLETED|CANCELLED)", log
        )
    assert subprocess.check_output(["squeue", "-h", "-t", "PD,R"], text=True) == ""
