"""Naming a model's scalar results in a study, and what it then takes to compute them."""

from collections.abc import Iterable

from firmkernels.errors import unknown
from firmkernels.protocol import Change, Model
from firmsweep.sweeps.spec import Transition


def check_scalar_result(model: Model, name: str, paths: bool = False) -> None:
    results = (*model.results, *model.path_results) if paths else model.results
    scalars = [result.name for result in results if not result.dims]
    if name not in scalars:
        raise unknown(f"scalar result of {model.name}", name, scalars)


def needed_settings(model: Model, names: Iterable[str]) -> dict[str, bool]:
    asked = (model.outputs[name] for name in names if name in model.outputs)
    return {result.needs: True for result in asked if result.needs}


def needed_change(model: Model, names: Iterable[str], transition: Transition | None) -> Change | None:
    """The given transition, or else the default one if a result comes from it."""
    if transition is None and {result.name for result in model.path_results}.isdisjoint(names):
        return None
    return (transition or Transition()).change(model)
