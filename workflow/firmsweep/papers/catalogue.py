"""Finding a paper's recipe and its analyses by name. Only `load_analysis` imports anything heavy."""

import importlib
from pathlib import Path
from typing import Any

from firmkernels.errors import unknown
from firmsweep.core.registry import defined_in
from firmsweep.data.recipe import Recipe

_FOLDER = Path(__file__).parent


def recipe_names() -> list[str]:
    return sorted(file.parent.name for file in _FOLDER.glob("*/recipe.py"))


def recipe_file(name: str) -> Path:
    if name not in recipe_names():
        raise unknown("recipe", name, recipe_names())
    return _FOLDER / name / "recipe.py"


def load_recipe(name: str) -> Recipe:
    recipe: Recipe = importlib.import_module(f"{__package__}.{name}.{recipe_file(name).stem}").RECIPE
    return recipe


def recipes_with_analyses() -> list[str]:
    return [name for name in recipe_names() if load_recipe(name).analyses]


def analysis_names(recipe: str) -> list[str]:
    if recipe not in recipes_with_analyses():
        raise unknown("recipe with analyses", recipe, recipes_with_analyses())
    return list(load_recipe(recipe).analyses)


def analysis_files(recipe: str | None) -> list[Path]:
    """The code of one paper, or of them all."""
    return sorted(_FOLDER.glob(f"{recipe or '*'}/*.py"))


def load_analysis(recipe: str, name: str) -> Any:
    """A function that `papers.analysis.analysis` has marked."""
    return defined_in(f"{__package__}.{recipe}", name)
