"""How far a study has got, read from what is on disk."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from firmkernels.protocol import STATUSES
from firmsweep.config.study import Study
from firmsweep.plan import LOGS
from firmsweep.store.ledger import PARTS
from firmsweep.sweeps.index import ABSENT, Index
from firmsweep.sweeps.parts import read_part, work_folder
from firmsweep.sweeps.run import plan

_CAUSES_SHOWN = 20


def status_lines(study: Study) -> Iterator[str]:
    for section, name in study.entries():
        written = study.output(section, name).exists()
        lacking = [
            ".".join(e) for e in study.spec(section, name).needs(study) if not study.output(*e).exists()
        ]
        if lacking:
            yield f"{section}.{name}: waiting for {', '.join(lacking)}"
        elif section == "sweeps":
            yield from _sweep_lines(study, name, written)
        else:
            yield f"{section}.{name}: {'written' if written else 'not written'}"
        if not written:
            yield from (f"  {line}" for line in _last_words(section, name))


def sweep_index(study: Study, name: str) -> Index:
    work, design = plan(study.sweeps[name], study)
    return Index(design.points, work_folder(PARTS.absolute(), work))


def _sweep_lines(study: Study, name: str, written: bool) -> Iterator[str]:
    index = sweep_index(study, name)
    status = index.status[index.source]
    done = int((status != ABSENT).sum())
    store = (
        "store not written"
        if not written
        else "store written"
        if done == status.size
        else "store is from an earlier run"
    )
    yield f"sweeps.{name}: {done:,} of {status.size:,} points ({100 * done // status.size}%), {store}"
    for (code, message), count in _causes(index).most_common(_CAUSES_SHOWN):
        yield f"  {count:>11,}  {STATUSES[code]}" + (f": {message}" if message else "")


def _causes(index: Index) -> Counter[tuple[int, str]]:
    repeats = np.bincount(index.source, minlength=index.source.size)
    causes = Counter({(0, ""): int(repeats[index.status == 0].sum())})
    for path, positions in index.by_part():
        failed = positions[index.status[positions] > 0]
        messages = read_part(path, ()).message[index.row[failed]] if failed.size else ()
        for code, message, count in zip(
            index.status[failed].tolist(), messages, repeats[failed].tolist(), strict=True
        ):
            causes[code, str(message)] += count
    return +causes


def _last_words(section: str, name: str) -> list[str]:
    """The error with which the entry's last run ended, or else its latest line of progress."""
    path = LOGS / section / f"{name}.log"
    lines = path.read_text(errors="replace").splitlines() if path.exists() else []
    return [line for line in lines if " error: " in line][-1:] or lines[-1:]
