"""The driver of one Snakemake job: `python -m firmsweep.pipeline.runner SECTION NAME CORES`."""

import contextlib
import errno
import importlib
import json
import logging
import os
import signal
import sys
import threading
import time
import traceback
from pathlib import Path
from types import FrameType

import psutil

from firmkernels.errors import InputError
from firmsweep.cluster.late_files import still_missing
from firmsweep.cluster.pool import WORKER_ENVIRONMENT, ClusterError, Pool
from firmsweep.cluster.site import Site
from firmsweep.core.progress import log, show_messages
from firmsweep.core.spec import Spec
from firmsweep.core.validation import validated
from firmsweep.engine.job import Job
from firmsweep.pipeline.plan import LOGS, RUN_VARIABLE, SECONDS_TO_CLEAN_UP
from firmsweep.pipeline.stamps import REPORT_ENTRY, record_of, stage_hash, stamp, write_record
from firmsweep.pipeline.study import StudyFile

_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_CHILDREN_STARTED_EARLY = 8


class Stopped(BaseException):
    """A signal asked this driver to end."""


def run_entry(frozen: Path, section: str, name: str, cores: int) -> None:
    run = json.loads(frozen.read_text())
    study, site = validated(StudyFile, run["study"]), Site(**run["site"])
    expected, record = run["stamps"][f"{section}.{name}"], record_of(section, name)
    if stamp(study, section, name) != expected:
        raise InputError("its code or its data were edited after Snakemake started: run again")
    errors = 0
    record.unlink(missing_ok=True)
    if (section, name) == REPORT_ENTRY:
        from firmsweep.report.run import write_report

        write_report(study, run["files"])
    else:
        errors = _run_stage(study, section, name, site, cores)
    write_record(study, section, name, expected, errors)
    if errors:
        log.warning("%s: the next run tries again what ended in an error (points: %s)", name, f"{errors:,}")


def _run_stage(study: StudyFile, section: str, name: str, site: Site, cores: int) -> int:
    """Returns how many points were left as errors."""
    spec, code = study.spec(section, name), stage_hash(study, section, name)
    inputs, output = [study.output(*entry) for entry in spec.needs(study)], study.output(section, name)
    pool = _pool(site, f"{section}.{name}", inputs, cores, spec)
    try:
        stage = importlib.import_module(f"firmsweep.stages.{section}.run")
        stage.run(Job(name, spec, study, output, pool, code))
    finally:
        with contextlib.suppress(TimeoutError):
            pool.close()
    if still_missing([output], pool.latency_wait):  # a worker may have written it
        raise ClusterError(f"{output} was written, but does not show here: raise latency_wait in site.yaml")
    return pool.errors


def _pool(site: Site, stage: str, inputs: list[Path], cores: int, spec: Spec) -> Pool:
    if site.backend == "slurm":
        from firmsweep.cluster.slurm import SlurmPool

        return SlurmPool(site, stage, LOGS, inputs)
    from firmsweep.cluster.dask_pool import LocalPool
    from firmsweep.engine.isolation import start_children

    # Tasks that run a model's code only wait on a child process, so their workers can be threads.
    if spec.models():
        start_children(min(cores, _CHILDREN_STARTED_EARLY))  # they load numba while this process loads Dask
    # So can the worker of a lone task, which is then spared its own imports.
    return LocalPool(site, cores, processes=not (spec.models() or spec.is_one_task()))


def _stop(number: int, _: FrameType | None) -> None:
    for other in _STOPS:
        signal.signal(other, signal.SIG_IGN)
    deadline = threading.Timer(SECONDS_TO_CLEAN_UP, os._exit, [128 + number])
    deadline.daemon = True
    deadline.start()
    raise Stopped(signal.Signals(number).name)


def _end_with_snakemake(process_id: int) -> None:
    """A driver that outlived Snakemake would write outputs that Snakemake knows nothing of."""
    with contextlib.suppress(psutil.NoSuchProcess):
        snakemake = psutil.Process(process_id)
        while snakemake.is_running() and snakemake.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.3)
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)


def _start_log(path: Path) -> None:
    show_messages()
    path.parent.mkdir(parents=True, exist_ok=True)
    file = logging.FileHandler(path, mode="w")
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    log.addHandler(file)


def main(section: str, name: str, cores: str) -> int:
    snakemake, frozen = os.environ[RUN_VARIABLE].split(":", 1)
    os.environ.update(WORKER_ENVIRONMENT)
    for number in _STOPS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _stop)
    threading.Thread(target=_end_with_snakemake, args=(int(snakemake),), daemon=True).start()
    log_file = LOGS / section / f"{name}.log"
    try:
        _start_log(log_file)
        run_entry(Path(frozen), section, name, int(cores))
        log.debug("finished")
        return 0
    except Stopped as stop:
        problem = f"stopped by {stop}; finished work is kept"
    except (InputError, ClusterError) as error:
        log.debug("".join(getattr(error, "__notes__", ["failed"])))  # a child's traceback
        problem = str(error)
    except Exception as error:
        log.debug(traceback.format_exc())
        problem = f"{type(error).__name__}: {error}"
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            problem = "the disk is full. Finished points are kept: free some space and run again"
    log.error("error: %s.%s: %s\nThe stage's log is %s", section, name, problem, log_file)
    return 1


if __name__ == "__main__":
    exit_code = main(*sys.argv[1:])
    logging.shutdown()
    sys.stdout.flush()
    os._exit(exit_code)  # without waiting for threads whose tasks were abandoned
