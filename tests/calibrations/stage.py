"""Running one entry of a study in this process, in the working folder."""

from importlib import import_module
from pathlib import Path

import xarray as xr

from firmsweep.cluster.pool import Pool
from firmsweep.core.validation import validated
from firmsweep.engine.job import Job
from firmsweep.pipeline.study import StudyFile
from firmsweep.stages.calibrations.run import computed

TOY = str(Path(__file__).with_name("closed_form_economy.py"))
POLICY = str(Path(__file__).with_name("closed_form_policy.py"))
BOUNDS = {"a": [0.05, 1.0], "b": [0.05, 0.6]}


def checked(**sections):
    study = validated(StudyFile, sections)
    study.check()
    return study


def job_of(study, section, name, pool=None):
    return Job(name, study.spec(section, name), study, study.output(section, name), pool or Pool(), "hash")


def run_entry(study, section, name):
    import_module(f"firmsweep.stages.{section}.run").run(job_of(study, section, name))
    return xr.open_zarr(study.output(section, name), chunks=None)


def calibration(**keys):
    return {"model": TOY, "fit": BOUNDS, "targets": {"total": 0.5, "spread": 0.1}, **keys}


def calibrate(pool=None, **keys):
    """The store's content, which is quicker to have than the store."""
    return computed(job_of(checked(calibrations={"fit": calibration(**keys)}), "calibrations", "fit", pool))


def calibrate_to_disk(**keys):
    return run_entry(checked(calibrations={"fit": calibration(**keys)}), "calibrations", "fit")
