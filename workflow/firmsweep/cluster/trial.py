"""One tiny job, run just as a stage's would be, to find out whether a site works."""

import importlib
import os
import socket
import sys
import tempfile
import time
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from firmkernels.fingerprint import cache_root
from firmsweep.cluster.diagnosis import SHARE_THE_FOLDER, Check, SiteError
from firmsweep.cluster.late_files import still_missing
from firmsweep.cluster.site import Site
from firmsweep.cluster.slurm import SlurmPool

_LIBRARIES = ("numpy", "scipy.linalg", "numba", "pandas", "pyarrow", "xarray", "zarr")
_REACHED = (Check.QUEUE, Check.OUTWARD, Check.INWARD)  # any task that comes back shows that these work
_CLOCK_SECONDS_NOTED = 60.0


@dataclass(frozen=True)
class _Visit:
    node: str
    python: str
    clock: float
    broken: str  # why Python cannot do its work there
    unwritable: str  # why the shared folder cannot be written to
    cache: Path | None  # the kernel cache, if it cannot be written to


class _OneJob(SlurmPool):
    failed_starts_allowed = 1

    def has_other_nodes(self, nodes: object) -> bool:
        return False


def try_site(site: Site, logs: Path) -> tuple[dict[Check, str], list[str]]:
    """What each check found, and further remarks. The first check that fails raises SiteError."""
    logs.mkdir(parents=True, exist_ok=True)
    pool = _OneJob(site.model_copy(update={"jobs": 1}), "doctor", logs)
    with tempfile.TemporaryDirectory(prefix=".doctor-", dir=pool.logs) as folder:
        note = Path(folder, "note")
        try:
            visit = pool.run(_visit, note, site.latency_wait)
            returned = time.time()
            unseen = visit.unwritable or (
                still_missing([note], site.latency_wait) and "it does not show here"
            )
            seen_after = time.time() - returned
        except SiteError:
            raise
        except Exception as error:
            raise SiteError(
                Check.PYTHON, f"the job's task failed: {error}", ["startup"], passed=_REACHED
            ) from None
        finally:
            pool.close()
    if unseen:
        problem = f"{visit.node} was to write a file in {pool.logs}, but {unseen}. {SHARE_THE_FOLDER}"
        raise SiteError(Check.FOLDER, problem, ["latency_wait"], passed=_REACHED)
    if visit.broken or visit.python != _python():
        problem = visit.broken or f"it runs {visit.python}, and this machine {_python()}"
        raise SiteError(
            Check.PYTHON, f"on {visit.node}, {problem}", ["startup"], passed=[*_REACHED, Check.FOLDER]
        )
    findings = {
        Check.QUEUE: f"a job of this site's size ran on {visit.node}",
        Check.FOLDER: f"each side sees the other's files, here after {seen_after:.0f} s",
        Check.PYTHON: f"{visit.python}, and numba compiles",
        Check.OUTWARD: f"{visit.node} reaches the scheduler at {pool.address}",
        Check.INWARD: f"results come back from {visit.node}",
    }
    return findings, _remarks(visit, visit.clock - returned)


def _remarks(visit: _Visit, ahead: float) -> list[str]:
    remarks = []
    if abs(ahead) > _CLOCK_SECONDS_NOTED:
        way = "ahead" if ahead > 0 else "behind"
        remarks.append(f"The clock of {visit.node} is {abs(ahead):.0f} s {way}, which does no harm.")
    if visit.cache:
        remarks.append(
            f"{visit.node} cannot write to {visit.cache}, so every worker compiles for itself. "
            "Set XDG_CACHE_HOME to a shared folder that it can write to."
        )
    return remarks


def _visit(note: Path, latency_wait: float) -> _Visit:
    """On the compute node."""
    still_missing([note.parent], latency_wait)
    unwritable, broken, cache = "", "", None
    try:
        note.write_text("written on a compute node\n")
    except OSError as error:
        unwritable = f"it cannot: {error}"
    try:
        cache = _compile_something()
    except Exception as error:
        broken = f"{type(error).__name__}: {error}"
    node = os.environ.get("SLURMD_NODENAME") or socket.gethostname()
    return _Visit(node, _python(), time.time(), broken, unwritable, cache)


def _compile_something() -> Path | None:
    """Returns the kernel cache if it cannot be written to."""
    for library in _LIBRARIES:
        importlib.import_module(library)
    import numba

    numba.njit(lambda number: number + 1)(1)
    try:
        cache_root().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_root()).close()
    except OSError:
        return cache_root()
    return None


def _python() -> str:
    return f"Python {sys.version.split()[0]} with firmsweep {version('firmsweep')}"
