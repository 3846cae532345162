"""Running a study in a scratch folder, and measuring the run from outside."""

import contextlib
import os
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
STORE = "outputs/sweeps/s.zarr"
# Users' Python keeps bytecode; without it every start would compile our source again.
ENVIRONMENT = (
    os.environ | WORKER_ENVIRONMENT | {"PYTHONDONTWRITEBYTECODE": "", "PATH": f"{BIN}:{os.environ['PATH']}"}
)


@dataclass(frozen=True)
class Run:
    seconds: float
    driver_bytes: int  # the peak resident memory of the largest stage driver


@contextlib.contextmanager
def study_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="firmsweep-bench-") as folder:
        timed(["firmsweep", "init", folder], Path(folder))
        yield Path(folder)


def write_sweep(folder: Path, **keys: Any) -> None:
    (folder / "config/config.yaml").write_text(yaml.safe_dump({"sweeps": {"s": keys}}, sort_keys=False))


def timed(command: Sequence[Any], folder: Path, watch_memory: bool = False, **environment: str) -> Run:
    peak, started = 0, time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, cwd=folder, env=ENVIRONMENT | environment, stdout=log, stderr=log)
        while watch_memory and process.poll() is None:
            with contextlib.suppress(psutil.Error, OSError):
                peak = max([peak, *map(_peak_bytes, psutil.Process(process.pid).children())])
            time.sleep(0.2)
        if process.wait():
            log.seek(0)
            raise RuntimeError(f"{command} failed:\n{log.read()[-3000:]}")
    return Run(time.perf_counter() - started, peak)


def _peak_bytes(process: psutil.Process) -> int:
    """The kernel's own high-water mark, which no sampling can miss."""
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return sum(int(line.split()[1]) * 1024 for line in lines if line.startswith("VmHWM"))


def quickest(command: Sequence[Any], folder: Path, repeats: int = 5) -> float:
    return min(timed(command, folder).seconds for _ in range(repeats))
