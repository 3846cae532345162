"""Dropping the parts that nothing refers to."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from firmkernels.errors import InputError
from firmsweep.core.spec import OUTPUTS, output_path
from firmsweep.core.validation import validated
from firmsweep.engine.job import LEDGERS, PARTS, Ledger, ledger_entries
from firmsweep.io.atomic import DRAFT_SUFFIX
from firmsweep.io.contents import lost_files
from firmsweep.io.stores import open_store
from firmsweep.io.yaml_files import read_yaml
from firmsweep.pipeline.plan import LAST_RUN, RUNS
from firmsweep.pipeline.status import sweep_indexes
from firmsweep.pipeline.study import StudyFile

_LOCKS = Path(".snakemake/locks")


def prune(study: StudyFile, dry_run: bool) -> tuple[int, int]:
    """Returns how many files, and how many bytes, were dropped."""
    if _LOCKS.is_dir() and any(_LOCKS.iterdir()):
        raise InputError(
            "Snakemake is running in this folder. If it was killed, run `snakemake --unlock` first."
        )
    kept = set(_referenced(study))
    drafts = [*OUTPUTS.glob(f"*/.*{DRAFT_SUFFIX}"), *(RUNS.glob("*.json"))]
    candidates = {
        file.absolute() for top in (PARTS, *drafts) for file in (top, *top.rglob("*")) if file.is_file()
    }
    dropped = [
        file
        for file in candidates
        if file.name.endswith(DRAFT_SUFFIX) or kept.isdisjoint((file, *file.parents))
    ]
    size = sum(file.stat().st_size for file in dropped)
    if not dry_run:
        for file in dropped:
            file.unlink()
        for folder in sorted((f for top in (PARTS, *drafts) for f in (top, *top.rglob("*"))), reverse=True):
            with contextlib.suppress(OSError):
                folder.rmdir()  # only succeeds when empty
    return len(dropped), size


def _referenced(study: StudyFile) -> Iterator[Path]:
    studies = [study, *_other_studies()]
    parts, entries = PARTS.absolute(), {entry for each in studies for entry in each.entries()}
    yield from (LAST_RUN.absolute(), LEDGERS.absolute())
    for entry in ledger_entries():
        if entry in entries or output_path(*entry).exists():
            yield from Ledger(*entry).read()
    for each, name in [(one, name) for one in studies for name in one.sweeps]:
        with contextlib.suppress(InputError):  # its base has not been calibrated, or its table is gone
            yield from (part for index in sweep_indexes(each, name).values() for part in index.used_parts())
    for store in OUTPUTS.glob("*/[!.]*.zarr"):
        if lost_files(store):  # it will be rebuilt from its parts, so keep any that may be its own
            yield from (parts / store.parent.name).glob(f"{store.stem}-*")
        else:
            yield from (parts / folder for folder in open_store(store).attrs.get("parts", []))
    for section, name in entries:
        if not output_path(section, name).exists():  # unfinished work of a stage that keeps its own parts
            yield from (parts / section).glob(f"{name}-*")


def _other_studies() -> Iterator[StudyFile]:
    for file in Path("config").glob("*.y*ml"):
        with contextlib.suppress(InputError):
            yield validated(StudyFile, read_yaml(file))
