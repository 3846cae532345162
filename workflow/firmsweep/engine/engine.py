"""Designs of points: find which points are missing, compute them in batches, and collect them all."""

import shutil
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from firmkernels.errors import InputError
from firmsweep.cluster.pool import ClusterError, Pool
from firmsweep.core.progress import Progress, log
from firmsweep.core.registry import load_model
from firmsweep.engine.batch import Batch, solve_batch
from firmsweep.engine.guard import Code
from firmsweep.engine.job import Job, Ledger
from firmsweep.engine.parts import DamagedPart, PartIndex, compute_part, usable_folders, work_folder
from firmsweep.engine.points import Points
from firmsweep.engine.solved import Solved
from firmsweep.engine.solving import Work
from firmsweep.io.atomic import DRAFT_SUFFIX, remove

_SHORTEST_BATCH_SECONDS = 0.2
LONGEST_BATCH_SECONDS = 10.0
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
            return solved
        raise ClusterError(
            f"points written to {folder} cannot be read back: do the workers share this folder?"
        )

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
        pool, run, sizer, sent = self.pool, uuid.uuid4().hex[:8], BatchSizer(), 0
        with Progress(label, missing.size) as progress:
            while progress.done < missing.size:
                width = pool.width
                while sent < missing.size and pool.pending < 2 * width:
                    positions = missing[sent : sent + sizer.size(missing.size - sent, width)]
                    batch = self._batch(work, points, positions)
                    path = index.folder / f"{time.time_ns():x}-{run}-{sent}.npz"
                    pool.submit(positions.size, compute_part, batch, index.keys[positions], path)
                    sent += positions.size
                count, (seconds, size) = pool.next_done()
                sizer.record(count, seconds, size)
                progress.advance(count)
                if count >= 100:
                    _check_disk(index.folder, size / count, missing.size - progress.done)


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
        seconds = min(1 + (time.monotonic() - self.started) / 30, LONGEST_BATCH_SECONDS)
        seconds = max(seconds, width / 50)  # the driver can handle about a hundred batches a second
        fair_share = max(remaining / (2 * width), _SHORTEST_BATCH_SECONDS / self.seconds_each)
        limits = (
            seconds / self.seconds_each,
            _LARGEST_BATCH_BYTES / self.bytes_each,
            _FASTEST_GROWTH * self.count,
        )
        return max(1, int(min(fair_share, *limits)))


def _check_disk(folder: Path, bytes_each: float, remaining: int) -> None:
    needed, free = bytes_each * remaining * _COPIES_ON_DISK, shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"the {remaining:,} points left need about {needed / 1e9:,.2f} GB of disk, and {free / 1e9:,.2f} GB "
            "is free. Free some space or keep fewer arrays; finished points are safe."
        )
