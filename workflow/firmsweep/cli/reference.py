"""A model's declaration as tables, for `firmsweep describe` and for the manual's reference pages."""

from collections.abc import Sequence
from typing import Any

from firmkernels.protocol import Model, Parameter, Result

Rows = list[Sequence[Any]]


def declaration_tables(model: Model) -> dict[str, Rows]:
    """Each table's first row is its header. Empty tables are left out."""
    presets = [
        (name, ", ".join(f"{key}={_shown(value)}" for key, value in changes.items()) or "the defaults")
        for name, changes in model.presets.items()
    ]
    targets = list(model.fit.targets.items()) if model.fit else []
    outcomes = [(name, item.result, item.effect, item.note) for name, item in model.outcomes.items()]
    tables: dict[str, Rows] = {
        "Parameters": _inputs(model.parameters),
        "Settings": _inputs(model.settings),
        "Presets": [("name", "changes"), *presets],
        "Results": _results(model.results),
        "Transition results": _results(model.path_results),
        "Published targets": [("result", "value"), *targets],
        "Levers": [("name", "meaning"), *((name, lever.meaning) for name, lever in model.levers.items())],
        "Outcomes": [("name", "result", "effect", "note"), *outcomes],
        "Welfare is meaningful only with": [
            ("name", "value"),
            *((k, _shown(v)) for k, v in model.welfare_needs.items()),
        ],
        "Experiments": [("names",), *([(", ".join(model.experiments),)] if model.experiments else [])],
    }
    return {title: rows for title, rows in tables.items() if len(rows) > 1}


def _inputs(items: Sequence[Parameter]) -> Rows:
    def allowed(item: Parameter) -> str:
        return "true, false" if isinstance(item.default, bool) else ", ".join(item.choices) or item.range

    rows = ((item.name, _shown(item.default), allowed(item), item.meaning, item.source) for item in items)
    return [("name", "default", "range", "meaning", "source"), *rows]


def _results(items: Sequence[Result]) -> Rows:
    def needs(item: Result) -> str:
        return f"keep: {item.group}" if item.group else f"{item.needs}=true" if item.needs else ""

    rows = ((item.name, item.unit, ", ".join(item.dims), needs(item), item.description) for item in items)
    return [("name", "unit", "dimensions", "needs", "meaning"), *rows]


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return str(value).lower() if isinstance(value, bool) else str(value)
