"""What each output was made from, as one digest, recorded beside it. An output is current if the two agree."""

import hashlib
from functools import cache
from pathlib import Path

from firmkernels.fingerprint import code_hash
from firmsweep.core.registry import model_hash
from firmsweep.core.spec import OUTPUTS
from firmsweep.pipeline.study import StudyFile

REPORT_ENTRY = ("report", "index")
_PACKAGE = Path(__file__).parents[1]
# How work is scheduled, and how the study is parsed, change no result.
_NOT_RESULTS = (
    "firmsweep.cluster",
    "firmsweep.core.validation",
    "firmsweep.engine.job",
    "firmsweep.core.progress",
    "firmsweep.core.registry",
)
_LARGEST_FILE_HASHED = 50_000_000


def stamp(study: StudyFile, section: str, name: str) -> str:
    """Of the entry's keys, files and code, and of all that it reads from other entries."""
    if (section, name) == REPORT_ENTRY:
        return digest(_report_hash(), *(f"{entry} {stamp(study, *entry)}" for entry in study.entries()))
    spec = study.spec(section, name)
    upstream = (stamp(study, *entry) for entry in spec.needs(study))
    return digest(repr(spec), stage_hash(study, section, name), *map(_file_stamp, spec.files()), *upstream)


def record_of(section: str, name: str) -> Path:
    return OUTPUTS / section / f".{name}.stamp"


def is_current(study: StudyFile, section: str, name: str) -> bool:
    record = record_of(section, name)
    return record.exists() and record.read_text() == stamp(study, section, name)


def stage_hash(study: StudyFile, section: str, name: str) -> str:
    spec = study.spec(section, name)
    stage = _code_hash((_PACKAGE / "stages" / section / "run.py", *spec.code_files()))
    return digest(stage, *map(model_hash, spec.models()))


def digest(*texts: str) -> str:
    return hashlib.sha256("\n".join(texts).encode(errors="backslashreplace")).hexdigest()[:16]


@cache
def _code_hash(files: tuple[Path, ...]) -> str:
    return code_hash(files, _NOT_RESULTS)


@cache
def _report_hash() -> str:
    exhibits = sorted(_PACKAGE.glob("stages/*/exhibit.py"))
    assets = map(_file_stamp, sorted((_PACKAGE / "report" / "assets").iterdir()))
    return digest(_code_hash((_PACKAGE / "report" / "run.py", *exhibits)), *assets)


@cache
def _file_stamp(path: Path) -> str:
    """Content for a small file. For a large one, size and time: any change counts, also to an older time."""
    status = path.stat()
    if status.st_size > _LARGEST_FILE_HASHED:
        return f"{status.st_size}-{status.st_mtime_ns}"
    return hashlib.sha256(path.read_bytes()).hexdigest()
