"""A study: its sections, and the checks that span them."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from pydantic import field_validator

from firmkernels.errors import InputError, unknown
from firmsweep.calibrations.spec import CalibrationSpec
from firmsweep.comparisons.spec import ComparisonSpec
from firmsweep.config.spec import Entry, Name, Spec, Strict, at
from firmsweep.evidence.spec import EvidenceSpec
from firmsweep.experiments.spec import ExperimentSpec
from firmsweep.networks.spec import NetworkSpec
from firmsweep.panels.spec import PanelSpec
from firmsweep.regressions.spec import RegressionSpec
from firmsweep.searches.spec import SearchSpec
from firmsweep.sensitivities.spec import SensitivitySpec
from firmsweep.sweeps.spec import SweepSpec

OUTPUTS = Path("outputs")


class Study(Strict):
    """Each section is run by `firmsweep.<section>.run.run`, and written to `outputs/<section>/`."""

    panels: dict[Name, PanelSpec] = {}
    regressions: dict[Name, RegressionSpec] = {}
    evidence: dict[Name, EvidenceSpec] = {}
    calibrations: dict[Name, CalibrationSpec] = {}
    networks: dict[Name, NetworkSpec] = {}
    sweeps: dict[Name, SweepSpec] = {}
    sensitivities: dict[Name, SensitivitySpec] = {}
    searches: dict[Name, SearchSpec] = {}
    comparisons: dict[Name, ComparisonSpec] = {}
    experiments: dict[Name, ExperimentSpec] = {}

    @field_validator("*", mode="before")
    @classmethod
    def _blank_is_empty(cls, section: Any) -> Any:
        return {} if section is None else section

    def entries(self) -> Iterator[Entry]:
        for section in SECTIONS:
            for name in getattr(self, section):
                yield section, name

    def spec(self, section: str, name: str) -> Spec:
        specs: dict[str, Spec] = getattr(self, section)
        if name not in specs:
            raise unknown(f"entry of {section}", name, specs)
        return specs[name]

    def output(self, section: str, name: str) -> Path:
        return output_path(section, name).absolute()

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


SECTIONS = tuple(Study.model_fields)


def output_path(section: str, name: str) -> Path:
    return OUTPUTS / section / f"{name}.{'parquet' if section == 'panels' else 'zarr'}"
