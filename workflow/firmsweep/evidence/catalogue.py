"""Finding the analyses of a recipe."""

import re
from types import ModuleType

from firmsweep.panels.plugins import load, names_in

_ANALYSES = "firmsweep.evidence.analyses"


def recipes_with_analyses() -> list[str]:
    return names_in(_ANALYSES)


def analyses_package(recipe: str) -> ModuleType:
    return load(_ANALYSES, recipe, "recipe with analyses")


def analysis_names(recipe: str) -> list[str]:
    """In a paper's order: the main text before the appendices, and tables before figures."""

    def place(name: str) -> tuple[str, bool, int, str]:
        found = re.fullmatch(r"\w+?_([a-z]?)(\d+)\w*", name)
        appendix, number = found.groups() if found else ("~", 0)
        return appendix, not name.startswith("table"), int(number), name

    return sorted(names_in(analyses_package(recipe).__name__), key=place)


def load_analysis(recipe: str, name: str) -> ModuleType:
    return load(analyses_package(recipe).__name__, name, f"{recipe} analysis")
