"""What the Snakemake rules ask: which outputs exist, what each depends on, and where it runs."""

import argparse
import hashlib
import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from firmkernels.errors import InputError
from firmkernels.fingerprint import code_hash
from firmsweep.cluster.site import Site
from firmsweep.config.read import DEFAULT_STUDY, checked_study, read_study_files, read_yaml, validated
from firmsweep.config.spec import NAME_PATTERN, at
from firmsweep.config.study import OUTPUTS, SECTIONS, Study, output_path
from firmsweep.registry import model_hash
from firmsweep.store.atomic import replacing

LOGS = OUTPUTS / "logs"
RUNS = LOGS / "runs"
LAST_RUN = RUNS / "last.json"
RUN_VARIABLE = "FIRMSWEEP_RUN"
PYTHON_VARIABLE = "FIRMSWEEP_PYTHON"
REPORT = OUTPUTS / "report" / "index.html"

_PACKAGE = Path(__file__).parent
# How work is scheduled, and how the study is parsed, change no result.
_NOT_RESULTS = (
    "firmsweep.cluster",
    "firmsweep.config.study",
    "firmsweep.config.read",
    "firmsweep.job",
    "firmsweep.progress",
    "firmsweep.registry",
)
_LARGEST_FILE_HASHED = 50_000_000


class Plan:
    """A checked study. A mistake in it ends Snakemake here, with a short message, before any job starts."""

    def __init__(self, files: Sequence[Path], overrides: Mapping[str, Any]) -> None:
        self.files = [os.path.relpath(file) for file in files] or [str(DEFAULT_STUDY)]
        try:
            self.content = read_study_files([Path(file) for file in self.files], overrides)
            origin = " + ".join([*self.files, *(["--config"] if overrides else [])])
            self.study = checked_study(self.content, origin)
            self.site = chosen_site(sys.argv[1:])
        except InputError as error:
            print(f"error: {error}", file=sys.stderr, flush=True)
            os._exit(2)  # Snakemake would wrap any exception in a traceback

    names = NAME_PATTERN

    @staticmethod
    def command(section: str, name: str = "{wildcards.name:q}") -> str:
        """Free of paths: Snakemake reruns a rule whose command changes, as it would in a new environment."""
        return f'exec "${PYTHON_VARIABLE}" -P -m firmsweep.runner {section} {name} {{threads}}'

    def outputs(self) -> list[str]:
        return [str(output_path(*entry)) for entry in self.study.entries()]

    def inputs(self, section: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: [
            str(output_path(*entry)) for entry in self.study.spec(section, wildcards.name).needs(self.study)
        ]

    def params(self, section: str) -> dict[str, Callable[[Any], str]]:
        """Snakemake reruns an entry when one of these changes. Each takes `wildcards` alone, or it would not."""

        def settings(wildcards: Any) -> str:
            entries = {str(name): entry for name, entry in self.content[section].items()}
            return _digest(json.dumps(entries[wildcards.name], default=str).encode())

        def data(wildcards: Any) -> str:
            return " ".join(map(file_stamp, self.study.spec(section, wildcards.name).files()))

        return {
            "settings": settings,
            "data": data,
            "code": lambda wildcards: stage_hash(self.study, section, wildcards.name),
        }

    def report_params(self) -> dict[str, str]:
        exhibits = [_PACKAGE / section / "exhibit.py" for section in SECTIONS]
        assets = b"".join(path.read_bytes() for path in sorted((_PACKAGE / "report" / "assets").iterdir()))
        code = code_hash([_PACKAGE / "report" / "run.py", *filter(Path.exists, exhibits)], _NOT_RESULTS)
        return {"entries": _digest(" ".join(self.outputs()).encode()), "code": code + _digest(assets)}

    def threads(self, cores: int) -> int:
        """A local stage fills the machine; a SLURM stage is a light driver, and a few run side by side."""
        return cores if self.site.backend == "local" else max(1, cores // self.site.stages_at_once)

    def publish(self) -> None:
        """Freeze the study for this run's jobs, so that an edit made meanwhile cannot reach them."""
        hashes = {
            f"{section}.{name}": stage_hash(self.study, section, name)
            for section, name in self.study.entries()
        }
        run = {"files": self.files, "study": self.content, "site": self.site.model_dump(), "code": hashes}
        text = json.dumps(run, default=str)
        frozen = RUNS / f"{_digest(text.encode())}.json"
        for path in (frozen, LAST_RUN):
            with replacing(path) as draft:
                draft.write_text(text)
        os.environ[RUN_VARIABLE] = f"{os.getpid()}:{frozen}"
        os.environ[PYTHON_VARIABLE] = sys.executable


def stage_hash(study: Study, section: str, name: str) -> str:
    spec = study.spec(section, name)
    stage = _code_hash((_PACKAGE / section / "run.py", *spec.code_files()))
    return _digest(" ".join([stage, *map(model_hash, spec.models())]).encode())


@cache
def _code_hash(files: tuple[Path, ...]) -> str:
    return code_hash(files, _NOT_RESULTS)


@cache
def file_stamp(path: Path) -> str:
    """Content for a small file. For a large one, size and time: any change counts, also to an older time."""
    status = path.stat()
    if status.st_size > _LARGEST_FILE_HASHED:
        return f"{status.st_size}-{status.st_mtime_ns}"
    return _digest(path.read_bytes())


def chosen_site(arguments: Sequence[str]) -> Site:
    """The default profile's `site.yaml`, then those of the profiles named on the command line.

    The command line is read because anything that a profile passes through Snakemake, such as `config` or
    `default-resources`, is silently dropped when the user gives the same option.
    """
    from snakemake.cli import get_profile_dir

    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--profile", action="append")
    parser.add_argument("--workflow-profile", default="default")
    chosen = parser.parse_known_args(arguments)[0]
    workflow_profile = Path(chosen.workflow_profile)
    folders = [workflow_profile if workflow_profile.is_dir() else "profiles" / workflow_profile]
    for profile in chosen.profile or filter(None, [os.environ.get("SNAKEMAKE_PROFILE")]):
        found = get_profile_dir(profile) if profile != "none" else None
        if found and not (found[0] / "site.yaml").is_file() and "slurm" in profile.lower():
            raise InputError(f"the profile {found[0]} has no site.yaml, so nothing would run on SLURM")
        folders += found[:1] if found else []
    content: dict[str, Any] = {}
    for file in filter(Path.is_file, (folder / "site.yaml" for folder in folders)):
        given = {key: value for key, value in read_yaml(file).items() if value is not None}
        with at(file):
            validated(Site, given)
        content |= given
    return Site(**content)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
