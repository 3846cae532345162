"""Running one entry of a study in this process, in the working folder."""

from importlib import import_module
from pathlib import Path

import xarray as xr

from firmsweep.cluster.pool import Pool
from firmsweep.config.study import Study
from firmsweep.job import Job

TOY = str(Path(__file__).with_name("closed_form_economy.py"))
BOUNDS = {"a": [0.05, 1.0], "b": [0.05, 0.6]}


def checked(**sections):
    study = Study.model_validate(sections)
    study.check()
    return study


def run_entry(study, section, name, pool=None):
    output = study.output(section, name)
    job = Job(name, study.spec(section, name), study, output, pool or Pool(), "hash")
    import_module(f"firmsweep.{section}.run").run(job)
    return None if section == "panels" else xr.open_zarr(output).load()


def calibration(**keys):
    return {"model": TOY, "fit": BOUNDS, "targets": {"total": 0.5, "spread": 0.1}, **keys}


def calibrate(pool=None, **keys):
    return run_entry(checked(calibrations={"fit": calibration(**keys)}), "calibrations", "fit", pool)
