"""Running a study's entries in this process, in the order in which they are written."""

from importlib import import_module

import yaml

from firmsweep.cluster.pool import Pool
from firmsweep.engine.job import Job
from firmsweep.pipeline.study import StudyFile


def run_study(text):
    """Outputs go below the working folder."""
    study = StudyFile(**yaml.safe_load(text))
    study.check()
    for section, name in study.entries():
        job = Job(name, study.spec(section, name), study, study.output(section, name), Pool(), "test")
        import_module(f"firmsweep.stages.{section}.run").run(job)
    return study
