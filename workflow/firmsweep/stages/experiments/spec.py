"""An entry of `experiments` in a study file."""

import importlib.util
from pathlib import Path

from firmkernels.errors import InputError, unknown
from firmsweep.core.registry import classic_models, load_model, model_module, running
from firmsweep.core.spec import Names, Spec, Study, at


class ExperimentSpec(Spec):
    model: str
    """A model's name, or the path of your own `.py` file."""
    run: Names | None = None
    """The experiments, which `firmsweep describe MODEL` lists. If omitted, all."""

    def names(self) -> list[str]:
        return list(dict.fromkeys(load_model(self.model).experiments if self.run is None else self.run))

    def check(self, study: Study) -> None:
        with at("model"):
            declared = load_model(self.model).experiments
        if not self.names():
            raise InputError(f"there is no experiment of {self.model} to run")
        with at("run"):
            for name in self.names():
                if name not in declared:
                    raise unknown(f"{self.model} experiment", name, declared)

    def code_files(self) -> list[Path]:
        with running(self.model):
            found = importlib.util.find_spec(experiments_module(self.model))
        if found is None:
            return []
        file = Path(str(found.origin))
        return sorted(file.parent.glob("*.py")) if file.name == "__init__.py" else [file]

    def models(self) -> list[str]:
        return [self.model]


def experiments_module(reference: str) -> str:
    """A package's `experiments` module; a model in a single file keeps its experiments in that file."""
    if reference in classic_models():  # their files are examples to copy, and hold the model alone
        return "firmkernels.outside_figures"
    module = model_module(reference)
    return f"{module.__name__}.experiments" if hasattr(module, "__path__") else module.__name__
