"""How far a study has got, read from what is on disk."""

import math
from collections import Counter
from collections.abc import Iterator

from firmkernels.protocol import STATUSES
from firmsweep.core.registry import load_model
from firmsweep.engine.index import PartIndex
from firmsweep.engine.job import PARTS
from firmsweep.engine.parts import DamagedPart, work_folder
from firmsweep.engine.points import Points
from firmsweep.engine.solved import Solved
from firmsweep.engine.solving import Work
from firmsweep.pipeline.plan import LOGS
from firmsweep.pipeline.stamps import CURRENT, NOT_WRITTEN, state_of
from firmsweep.pipeline.study import StudyFile
from firmsweep.stages.sweeps.run import designs_of

_CAUSES_SHOWN = 20


def status_lines(study: StudyFile) -> Iterator[str]:
    states = {entry: state_of(study, *entry) for entry in study.entries()}
    for (section, name), state in states.items():
        lacking = [
            ".".join(entry) for entry in study.spec(section, name).needs(study) if states[entry] != CURRENT
        ]
        if lacking:
            yield f"{section}.{name}: {state}, waiting for {', '.join(lacking)}"
        elif section == "sweeps":
            yield from _sweep_lines(study, name, state)
        else:
            yield f"{section}.{name}: {state}"
        if state == NOT_WRITTEN:
            yield from (f"  {line}" for line in _last_words(section, name))


def sweep_indexes(study: StudyFile, name: str) -> dict[str, PartIndex]:
    """Where each design of a sweep stands. Draws are left out until their derived parameters are known."""
    spec = study.sweeps[name]
    try:
        designs = designs_of(spec, study, _finished)[1]
    except DamagedPart:
        designs = designs_of(spec.model_copy(update={"uncertainty": None}), study, _finished)[1]
    return {
        kind: PartIndex(points, work_folder(PARTS.absolute(), work))
        for kind, (work, points) in designs.items()
    }


def _finished(work: Work, points: Points) -> Solved:
    """Raises DamagedPart unless every point has been solved."""
    index = PartIndex(points, work_folder(PARTS.absolute(), work))
    return Solved.of(index, work.results(load_model(work.model)), computed=0)


def _sweep_lines(study: StudyFile, name: str, state: str) -> Iterator[str]:
    for kind, index in sweep_indexes(study, name).items():
        causes: Counter[tuple[int, str]] = Counter()
        for cause, count in sorted(index.places.counts().items()):
            causes[cause.status, cause.message if cause.status else ""] += count
        done, size = causes.total(), math.prod(index.places.shape)
        yield f"sweeps.{name}: {done:,} of {size:,} {kind} ({100 * done // size}%), store {state}"
        for (code, message), count in causes.most_common(_CAUSES_SHOWN):
            yield f"  {count:>11,}  {STATUSES[code]}" + (f": {message}" if message else "")


def _last_words(section: str, name: str) -> list[str]:
    """The error with which the entry's last run ended, or else its latest line of progress."""
    path = LOGS / section / f"{name}.log"
    lines = path.read_text(errors="replace").splitlines() if path.exists() else []
    return [line for line in lines if " error: " in line][-1:] or lines[-1:]
