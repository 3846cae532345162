"""An entry of `experiments` in a study file."""

import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING

from firmkernels.errors import InputError, unknown
from firmsweep.config.spec import Names, Spec, at
from firmsweep.registry import load_model, model_module

if TYPE_CHECKING:
    from firmsweep.config.study import Study


class ExperimentSpec(Spec):
    model: str
    run: Names | None = None  # omitted: all of the model's experiments

    def names(self) -> list[str]:
        return list(dict.fromkeys(load_model(self.model).experiments if self.run is None else self.run))

    def check(self, study: "Study") -> None:
        with at("model"):
            declared = load_model(self.model).experiments
        if not self.names():
            raise InputError(f"there is no experiment of {self.model} to run")
        with at("run"):
            for name in self.names():
                if name not in declared:
                    raise unknown(f"{self.model} experiment", name, declared)

    def code_files(self) -> list[Path]:
        found = importlib.util.find_spec(experiments_module(self.model))
        return [Path(str(found.origin))] if found else []

    def models(self) -> list[str]:
        return [self.model]


def experiments_module(reference: str) -> str:
    """A package's `experiments` module; a model in a single file keeps its experiments in that file."""
    module = model_module(reference)
    return f"{module.__name__}.experiments" if hasattr(module, "__path__") else module.__name__
