"""A study file: reading it, its sections, and the checks that span them."""

from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from pydantic import ValidationInfo, field_validator

from firmkernels.errors import InputError
from firmsweep.core.spec import Entry, Name, Strict, Study, at
from firmsweep.core.validation import validated
from firmsweep.io.yaml_files import read_yaml
from firmsweep.report.choices import check_chosen
from firmsweep.report.spec import CHOSEN_SECTIONS, FigureSpec, TableSpec
from firmsweep.stages.calibrations.spec import CalibrationSpec
from firmsweep.stages.comparisons.spec import ComparisonSpec
from firmsweep.stages.evidence.spec import EvidenceSpec
from firmsweep.stages.experiments.spec import ExperimentSpec
from firmsweep.stages.networks.spec import NetworkSpec
from firmsweep.stages.panels.spec import PanelSpec
from firmsweep.stages.regressions.spec import RegressionSpec
from firmsweep.stages.searches.spec import SearchSpec
from firmsweep.stages.sensitivities.spec import SensitivitySpec
from firmsweep.stages.sweeps.spec import SweepSpec

DEFAULT_STUDY = Path("config/config.yaml")


class StudyFile(Study):
    """Each section is run by `firmsweep.stages.<section>.run.run`, and written to `outputs/<section>/`."""

    panels: dict[Name, PanelSpec] = {}
    """Read, clean or simulate firm data."""
    regressions: dict[Name, RegressionSpec] = {}
    """Estimate one equation on a panel."""
    evidence: dict[Name, EvidenceSpec] = {}
    """Make a paper's empirical tables from a panel."""
    calibrations: dict[Name, CalibrationSpec] = {}
    """Fit a model's parameters to moments."""
    networks: dict[Name, NetworkSpec] = {}
    """Train a neural solver."""
    sweeps: dict[Name, SweepSpec] = {}
    """Solve a model at many parameter values."""
    sensitivities: dict[Name, SensitivitySpec] = {}
    """Split a result's variance among parameters."""
    searches: dict[Name, SearchSpec] = {}
    """Find the best policy, or one that hits a target."""
    comparisons: dict[Name, ComparisonSpec] = {}
    """Put one policy through several models."""
    experiments: dict[Name, ExperimentSpec] = {}
    """Make a paper's model tables and figures."""
    figures: dict[Name, FigureSpec] = {}
    """Choose figures to export, as PDF and SVG. This is no stage: only the report reads it."""
    tables: dict[Name, TableSpec] = {}
    """Choose tables to export, as LaTeX and CSV. This is no stage: only the report reads it."""

    @field_validator("*", mode="before")
    @classmethod
    def _blank_is_empty(cls, section: Any) -> Any:
        return {} if section is None else section

    @field_validator("*", mode="before")
    @classmethod
    def _entries_have_names(cls, section: Any, info: ValidationInfo) -> Any:
        name = str(info.field_name)
        if isinstance(section, dict):
            keys = cls.model_fields[name].annotation.__args__[1].model_fields  # type: ignore[union-attr]
            for key in (
                key for key, value in section.items() if key in keys and not isinstance(value, dict | Strict)
            ):
                raise InputError(
                    f"each entry needs a name, with its keys below that: `{name}: {{my_name: {{{key}: ...}}}}`"
                )
        return section

    def entries(self) -> Iterator[Entry]:
        return (entry for entry in super().entries() if entry[0] not in CHOSEN_SECTIONS)

    def read(self, store: Path) -> Any:
        from firmsweep.io.stores import open_store  # here, since checking a study seldom needs xarray

        return open_store(store)

    def check(self) -> None:
        """Raise InputError for the first mistake that spans fields, entries or files."""
        graph = {entry: self.spec(*entry).needs(self) for entry in self.entries()}
        for entry, needed in graph.items():
            with at(*entry):
                for other in needed:
                    self.spec(*other)
                for file in self.spec(*entry).files():
                    if not file.is_file():
                        raise InputError(f"there is no file {file} (paths start at {Path.cwd()})")
        try:
            order = list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            circle = " -> ".join(".".join(entry) for entry in error.args[1])
            raise InputError(f"these entries depend on each other: {circle}") from None
        for entry in order:
            with at(*entry):
                self.spec(*entry).check(self)
        check_chosen(self)


SECTIONS = tuple(section for section in StudyFile.model_fields if section not in CHOSEN_SECTIONS)


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result


def read_study_files(files: Sequence[Path], overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The content of the study's files, later ones over earlier ones; none means the default study."""
    content: dict[str, Any] = {}
    for file in files or [DEFAULT_STUDY]:
        content = merged(content, read_yaml(file))
    return merged(content, overrides or {})


def checked_study(content: Mapping[str, Any], origin: str) -> StudyFile:
    try:
        study = validated(StudyFile, content)
        study.check()
    except InputError as error:
        raise InputError("\n".join(f"{origin}: {line}" for line in str(error).splitlines())) from None
    return study
