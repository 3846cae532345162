"""The task that a worker gets for a design: solve a batch for a limited time, and save it as a part."""

import time
import uuid
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from firmsweep.cluster.pool import Report
from firmsweep.engine.batch import Batch, solve_batch
from firmsweep.engine.parts import ERROR, Summary, write_part
from firmsweep.engine.points import Points


@dataclass(frozen=True)
class Order:
    batch: Batch
    positions: np.ndarray  # in the design
    stem: Path  # of the part's name; such names sort by the driver's clock
    seconds: float

    def only(self, rows: np.ndarray) -> "Order":
        return replace(self, batch=self.batch.only(rows), positions=self.positions[rows])


@dataclass(frozen=True)
class Saved:
    parts: list[tuple[Summary, np.ndarray]]  # each with the positions of its rows
    left: np.ndarray  # the positions that time did not allow for
    count: int  # the points of the last part, with their seconds and bytes
    seconds: float
    size: int


def compute_part(order: Order, earlier: Saved | None = None) -> Report[Saved]:
    """`earlier` is what another node saved, whose errors this order tries again."""
    started = time.monotonic()
    rows = solve_batch(replace(order.batch, deadline=started + order.seconds))
    count, parts, left = len(rows.status), [], order.positions[len(rows.status) :]
    if earlier:
        parts, left = earlier.parts, np.concatenate([earlier.left, left])
    # A name of its own: a job that was suspended may finish the same order later, with another count.
    path = order.stem.with_name(f"{order.stem.name}-{len(parts)}-{uuid.uuid4().hex[:8]}.npz")
    keys = Points(order.batch.fixed, {"point": order.batch.columns}).keys()[:count]
    part = (write_part(path, keys, rows), order.positions[:count])
    saved = Saved([*parts, part], left, count, time.monotonic() - started, path.stat().st_size)
    failed = np.flatnonzero(rows.status == ERROR)
    retry = partial(compute_part, order.only(failed), saved) if failed.size else None
    return Report(saved, count - failed.size, Counter(rows.message[failed].tolist()), retry)
