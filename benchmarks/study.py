"""Running a study in a scratch folder, and measuring the run from outside."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
import yaml

from firmsweep.cluster.processes import WORKER_ENVIRONMENT

BIN = Path(sys.executable).parent
CHECKOUT = Path(__file__).resolve().parents[1]
RELEASE = "2fdc009"
STORE = "outputs/sweeps/s.zarr"
# Users' Python keeps bytecode; without it every start would compile our source again.
ENVIRONMENT = (
    os.environ | WORKER_ENVIRONMENT | {"PYTHONDONTWRITEBYTECODE": "", "PATH": f"{BIN}:{os.environ['PATH']}"}
)


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float  # of the whole machine, since nobody waits for a fork server's copies
    driver_bytes: int  # the peak resident memory of the largest process, which is a stage's driver


@contextlib.contextmanager
def study_folder(**environment: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="firmsweep-bench-") as folder:
        timed(["firmsweep", "init", folder], Path(folder), **environment)
        yield Path(folder)


def write_sweep(folder: Path, **keys: Any) -> None:
    (folder / "config/config.yaml").write_text(yaml.safe_dump({"sweeps": {"s": keys}}, sort_keys=False))


def timed(command: Sequence[Any], folder: Path, watch_memory: bool = False, **environment: str) -> Run:
    peak, started, busy = 0, time.perf_counter(), _busy_seconds()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, cwd=folder, env=ENVIRONMENT | environment, stdout=log, stderr=log)
        while watch_memory and process.poll() is None:
            with contextlib.suppress(psutil.Error, OSError):
                peak = max([peak, *map(_peak_bytes, psutil.Process(process.pid).children(recursive=True))])
            time.sleep(0.2)
        if process.wait():
            log.seek(0)
            raise RuntimeError(f"{command} failed:\n{log.read()[-3000:]}")
    return Run(time.perf_counter() - started, _busy_seconds() - busy, peak)


def _busy_seconds() -> float:
    times = psutil.cpu_times()
    return times.user + times.system


def run_study(source: Path, *arguments: str, **environment: str) -> Run:
    """From nothing, with the study files of the checkout `source`."""
    with study_folder(**environment) as folder:
        shutil.copytree(source / "config", folder / "config", dirs_exist_ok=True)
        return timed(["snakemake", "--cores", "2", *arguments], folder, **environment)


@contextlib.contextmanager
def release() -> Iterator[tuple[Path, dict[str, str]]]:
    """The source of RELEASE, and the environment in which commands run it in place of this checkout's."""
    with tempfile.TemporaryDirectory(prefix="firmsweep-release-") as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=CHECKOUT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder), {"PYTHONPATH": f"{folder}/workflow:{folder}/kernels"}


def _peak_bytes(process: psutil.Process) -> int:
    """The kernel's own high-water mark, which no sampling can miss."""
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return sum(int(line.split()[1]) * 1024 for line in lines if line.startswith("VmHWM"))
