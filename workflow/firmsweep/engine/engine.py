"""Designs of points: find which points are missing, compute them in batches, and collect them all."""

import shutil
import time
import uuid
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from firmkernels.errors import InputError
from firmsweep.cluster.late_files import still_missing
from firmsweep.cluster.pool import ClusterError, Pool
from firmsweep.core.progress import Progress, log
from firmsweep.core.registry import load_model
from firmsweep.engine.batch import Batch, solve_batch
from firmsweep.engine.guard import Code
from firmsweep.engine.job import Job, Ledger
from firmsweep.engine.parts import ERROR, DamagedPart, PartIndex, usable_folders, work_folder
from firmsweep.engine.points import Points
from firmsweep.engine.saving import Order, Saved, compute_part
from firmsweep.engine.solved import Solved
from firmsweep.engine.solving import Work
from firmsweep.io.atomic import DRAFT_SUFFIX, remove

_SHORTEST_BATCH_SECONDS = 0.2
LONGEST_BATCH_SECONDS = 10.0
_SHORTEST_LIMIT_SECONDS = 5.0
_LARGEST_BATCH_BYTES = 48e6
_FASTEST_GROWTH = 8
_COLLECT_ATTEMPTS = 3
# Kept arrays are on disk three times while a store is written: in parts, in scratch and in the store.
_COPIES_ON_DISK = 2.5


class Engine:
    """Use `with Engine.of(job) as engine:`. A `Solved` can be read until the block ends."""

    def __init__(self, pool: Pool, root: Path, ledger: Ledger | None = None) -> None:
        self.pool, self.root, self.ledger = pool, root.absolute(), ledger
        self.scratch = self.root / f".scratch.{uuid.uuid4().hex[:12]}{DRAFT_SUFFIX}"

    @classmethod
    @contextmanager
    def of(cls, job: Job[Any]) -> Iterator["Engine"]:
        ledger = None if job.parts else Ledger(job.section, job.name)
        engine = cls(job.pool, job.parts_folder, ledger)
        try:
            yield engine
            if ledger:
                ledger.finish()
        finally:
            remove(engine.scratch)

    def solve(self, work: Work, points: Points, label: str = "", announce: bool = True) -> Solved:
        """Every point's results, computing only those that no earlier run has finished."""
        folder = work_folder(self.root, work)
        if self.ledger:
            self.ledger.reserve(usable_folders(folder))
        index = PartIndex(points, folder)
        computed = np.zeros(points.size, bool)
        missing = index.missing(retry_errors=True)
        for _ in range(_COLLECT_ATTEMPTS):
            if announce and missing.size > 1:
                log.info(
                    "%s: computing %s of %s points", label or "sweep", f"{missing.size:,}", f"{points.size:,}"
                )
            if missing.size:
                self._compute(work, points, missing, index, label)
                computed[missing] = True
                index.scan()
            try:
                solved = Solved(
                    index, work.results(load_model(work.model)), self.scratch, int(computed.sum())
                )
            except DamagedPart:
                log.warning("%s: a file of finished points was damaged, and will be recomputed", label)
                index.scan(verify=True)
                missing = index.missing(retry_errors=False)
                continue
            if self.ledger:
                self.ledger.use(index.used_parts())
            self.pool.errors += int((index.status == ERROR).sum())
            return solved
        raise _not_shared(folder)

    def warm_up(self, designs: Sequence[tuple[Work, Points]], label: str) -> None:
        """Solve one missing point of each design at once, so that several models compile side by side."""
        calls = []
        for work, points in designs:
            index = PartIndex(points, work_folder(self.root, work))
            if (missing := index.missing(retry_errors=False)).size:
                calls.append((self._batch(work, points, missing[:1]),))
        self.pool.map(solve_batch, calls, label)

    def _batch(self, work: Work, points: Points, positions: np.ndarray) -> Batch:
        return Batch(work, Code.of(work.model), points.fixed, points.rows(positions), self.pool.point_timeout)

    def _compute(self, work: Work, points: Points, missing: np.ndarray, index: PartIndex, label: str) -> None:
        pool, sizer, parts = self.pool, BatchSizer(), []
        unsent, remaining = deque([missing]), missing.size
        with Progress(label, missing.size) as progress:
            while progress.done < missing.size:
                width = pool.width
                while unsent and pool.pending < 2 * width:
                    positions = _taken(unsent, sizer.size(remaining, width))
                    batch, stem = self._batch(work, points, positions), index.folder / f"{time.time_ns():x}"
                    seconds = min(sizer.time_limit(width), pool.task_seconds)
                    order = Order(batch, index.keys[positions], positions, stem, seconds)
                    pool.submit(positions.size, compute_part, order)
                    remaining -= positions.size
                count, report = pool.next_done()
                saved: Saved = report.value
                if saved.left.size:
                    unsent.appendleft(saved.left)
                    remaining += saved.left.size
                parts += saved.parts
                sizer.record(saved.count, saved.seconds, saved.size)
                progress.advance(count - saved.left.size)
                if saved.count >= 100:
                    _check_disk(self.root, saved.size / saved.count, missing.size - progress.done)
        if len(still_missing(parts, pool.latency_wait)) == len(parts):
            raise _not_shared(index.folder)


def _taken(unsent: deque[np.ndarray], count: int) -> np.ndarray:
    first = unsent.popleft()
    if first.size > count:
        unsent.appendleft(first[count:])
    return first[:count]


def _not_shared(folder: Path) -> ClusterError:
    return ClusterError(
        f"points written to {folder} cannot be read back: do the workers share this folder? "
        "If it is slow to show new files, raise latency_wait in site.yaml."
    )


@dataclass
class BatchSizer:
    """Sizes batches by measured time: long enough to hide a task's cost, short enough to lose little."""

    count: int = 0
    seconds_each: float = 0.0
    bytes_each: float = 0.0
    started: float = 0.0

    def record(self, count: int, seconds: float, size: int) -> None:
        self.started = self.started or time.monotonic()
        # A batch smaller than the largest is mostly overhead, unless it shows that points became slow.
        if count >= self.count or seconds > _SHORTEST_BATCH_SECONDS:
            self.seconds_each, self.bytes_each = max(seconds, 1e-6) / count, size / count
        self.count = max(self.count, count)

    def size(self, remaining: int, width: int) -> int:
        if not self.count:
            return 1
        fair_share = max(remaining / (2 * width), _SHORTEST_BATCH_SECONDS / self.seconds_each)
        limits = (
            self._target(width) / self.seconds_each,
            _LARGEST_BATCH_BYTES / self.bytes_each,
            _FASTEST_GROWTH * self.count,
        )
        return max(1, int(min(fair_share, *limits)))

    def time_limit(self, width: int) -> float:
        """When a batch is cut short: its points may be far slower than those by which it was sized."""
        return max(2 * self._target(width), _SHORTEST_LIMIT_SECONDS)

    def _target(self, width: int) -> float:
        elapsed = time.monotonic() - self.started if self.started else 0.0
        # The driver can handle about a hundred batches a second.
        return max(min(1 + elapsed / 30, LONGEST_BATCH_SECONDS), width / 50)


def _check_disk(folder: Path, bytes_each: float, remaining: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)  # a worker has made it, but it may not show here yet
    needed, free = bytes_each * remaining * _COPIES_ON_DISK, shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"the {remaining:,} points left need about {needed / 1e9:,.2f} GB of disk, and {free / 1e9:,.2f} GB "
            "is free. Free some space or keep fewer arrays; finished points are safe."
        )
