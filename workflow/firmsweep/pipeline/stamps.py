"""What each output was made from, as one digest, recorded beside it. An output is current if the two agree."""

import hashlib
import json
import uuid
from functools import cache
from pathlib import Path
from typing import Any

from firmkernels.fingerprint import code_hash, data_digest
from firmsweep.core.registry import model_hash
from firmsweep.core.spec import OUTPUTS, Entry, Spec, Study, output_path
from firmsweep.io.atomic import replacing
from firmsweep.io.contents import lost_files

REPORT_ENTRY = ("report", "index")
REPORT = OUTPUTS / "report" / "index.html"
CURRENT, NOT_WRITTEN, OUT_OF_DATE, DAMAGED = "written", "not written", "out of date", "damaged"
TO_RETRY = "written, with errors to try again"
_PACKAGE = Path(__file__).parents[1]
# How work is scheduled, and how the study is parsed, change no result.
_NOT_RESULTS = (
    "firmsweep.cluster",
    "firmsweep.core.validation",
    "firmsweep.engine.job",
    "firmsweep.core.own_code",
    "firmsweep.core.progress",
    "firmsweep.core.registry",
)


def stamp(study: Study, section: str, name: str) -> str:
    """Of the entry's keys, files and code, and of all that it reads from other entries."""
    if (section, name) == REPORT_ENTRY:
        chosen = repr([study.section("figures"), study.section("tables")])
        entries = (f"{entry} {stamp(study, *entry)}" for entry in study.entries())
        return digest(_report_hash(), chosen, *entries)
    spec = study.spec(section, name)
    upstream = (stamp(study, *entry) for entry in spec.needs(study))
    return digest(repr(spec), stage_hash(study, section, name), *map(data_digest, spec.files()), *upstream)


def record_of(section: str, name: str) -> Path:
    return OUTPUTS / section / f".{name}.stamp"


def write_record(study: Study, section: str, name: str, made_from: str, errors: int = 0) -> None:
    """Each writing is a new edition, so that what read the last one is out of date even if no stamp changed."""
    output = output_of(section, name)
    record = {
        "stamp": made_from,
        "edition": uuid.uuid4().hex,
        "read": _editions_read(study, section, name),
        "errors": errors,
    }
    with replacing(record_of(section, name)) as draft:
        draft.write_text(json.dumps(record | {"bytes": output.stat().st_size if output.is_file() else None}))


def state_of(study: Study, section: str, name: str) -> str:
    """File times play no part, so a copy of a study is as current as the original."""
    output, record = output_of(section, name), _read_record(section, name)
    if not output.exists():
        return NOT_WRITTEN
    if lost_files(output) if output.is_dir() else record.get("bytes") not in (None, output.stat().st_size):
        return DAMAGED
    same = record.get("stamp") == stamp(study, section, name)
    if not same or record["read"] != _editions_read(study, section, name):
        return OUT_OF_DATE
    return TO_RETRY if record.get("errors") else CURRENT


def output_of(section: str, name: str) -> Path:
    return REPORT if (section, name) == REPORT_ENTRY else output_path(section, name)


def needs_of(study: Study, section: str, name: str) -> list[Entry]:
    return (
        list(study.entries()) if (section, name) == REPORT_ENTRY else study.spec(section, name).needs(study)
    )


def _editions_read(study: Study, section: str, name: str) -> list[str | None]:
    return [_read_record(*entry).get("edition") for entry in needs_of(study, section, name)]


def _read_record(section: str, name: str) -> dict[str, Any]:
    try:
        record = json.loads(record_of(section, name).read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}  # the first release wrote the bare stamp


def stage_hash(study: Study, section: str, name: str) -> str:
    return stage_hash_of(section, study.spec(section, name))


def stage_hash_of(section: str, spec: Spec) -> str:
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
    assets = map(data_digest, sorted((_PACKAGE / "report" / "assets").iterdir()))
    return digest(_code_hash((_PACKAGE / "report" / "run.py", *exhibits)), *assets)
