"""What the Snakemake rules ask: which outputs exist, what each depends on, and where it runs."""

import json
import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from firmkernels.errors import InputError
from firmsweep.core.spec import NAME_PATTERN, OUTPUTS, output_path
from firmsweep.io.atomic import replacing
from firmsweep.pipeline.profiles import chosen_site
from firmsweep.pipeline.stamps import REPORT_ENTRY, digest, is_current, stamp
from firmsweep.pipeline.study import DEFAULT_STUDY, SECTIONS, checked_study, read_study_files

LOGS = OUTPUTS / "logs"
RUNS = LOGS / "runs"
LAST_RUN = RUNS / "last.json"
RUN_VARIABLE = "FIRMSWEEP_RUN"
PYTHON_VARIABLE = "FIRMSWEEP_PYTHON"
REPORT = OUTPUTS / "report" / "index.html"

# The Snakemake rule of each section, as `--forcerun` and `--until` take it.
RULES = {
    section: {"sensitivities": "sensitivity", "searches": "search"}.get(section, section.removesuffix("s"))
    for section in SECTIONS
}
_MARKERS = Path(".snakemake") / "firmsweep"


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
        return f'exec "${PYTHON_VARIABLE}" -P -m firmsweep.pipeline.runner {section} {name} {{threads}}'

    @staticmethod
    def output(section: str, directory: Callable[[str], str]) -> str:
        """The pattern of a section's outputs. `directory` is Snakemake's mark for a folder."""
        pattern = output_path(section, "{name}")
        return directory(str(pattern)) if pattern.suffix == ".zarr" else str(pattern)

    def outputs(self) -> list[str]:
        return [str(output_path(*entry)) for entry in self.study.entries()]

    def inputs(self, section: str) -> Callable[[Any], list[str]]:
        def files(wildcards: Any) -> list[str]:
            needed = self.study.spec(section, wildcards.name).needs(self.study)
            return [*(str(output_path(*entry)) for entry in needed), self._marker(section, wildcards.name)]

        return files

    def report_inputs(self) -> list[str]:
        return [*self.outputs(), self._marker(*REPORT_ENTRY)]

    def _marker(self, section: str, name: str) -> str:
        """An input that is newer than the output just when the output is not current.

        `params` would do the same, but only while Snakemake's own records last: a study that was copied
        without its .snakemake folder would keep stale numbers after any edit.
        """
        marker = _MARKERS / f"{section}.{name}"
        marker.parent.mkdir(parents=True, exist_ok=True)
        if is_current(self.study, section, name):
            marker.touch()
            os.utime(marker, (1, 1))
        else:
            marker.write_text(str(time.time_ns()))  # Snakemake compares a small input's content too
        return str(marker)

    def threads(self, cores: int) -> int:
        """A local stage fills the machine; a SLURM stage is a light driver, and a few run side by side."""
        return cores if self.site.backend == "local" else max(1, cores // self.site.stages_at_once)

    def publish(self) -> None:
        """Freeze the study for this run's jobs, so that an edit made meanwhile cannot reach them."""
        stamps = {
            ".".join(entry): stamp(self.study, *entry) for entry in (*self.study.entries(), REPORT_ENTRY)
        }
        run = {"files": self.files, "study": self.content, "site": self.site.model_dump(), "stamps": stamps}
        text = json.dumps(run, default=str)
        frozen = RUNS / f"{digest(text)}.json"
        for path in (frozen, LAST_RUN):
            with replacing(path) as draft:
                draft.write_text(text)
        os.environ[RUN_VARIABLE] = f"{os.getpid()}:{frozen}"
        os.environ[PYTHON_VARIABLE] = sys.executable
