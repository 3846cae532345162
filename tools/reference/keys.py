"""The pages of study keys and site keys, from the specs."""

import json
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from tools.reference.markdown import meanings, page, table

from firmsweep.cluster.site import Site
from firmsweep.core.economy import Coefficient, EconomySpec, Uncertainty
from firmsweep.core.policy import Transition
from firmsweep.core.ranges import Choices, Sampling, Steps
from firmsweep.data.compustat.keys import Reading
from firmsweep.data.estimators.options import ESTIMATORS
from firmsweep.pipeline.study import StudyFile
from firmsweep.stages.calibrations.spec import Printed, Simulation, Target
from firmsweep.stages.comparisons.spec import Compared
from firmsweep.stages.regressions.spec import PublishedCoefficient
from firmsweep.stages.searches.spec import Goal, Limit

GUIDES = {
    "panels": "[Firm data](../panels.md)",
    "regressions": "[Regressions](../regressions.md)",
    "evidence": "[Firm data](../panels.md#evidence)",
    "calibrations": "[Calibration](../calibration.md)",
    "networks": "[product_lines](../models/product_lines.md)",
    "sweeps": "[Sweeps](../sweeps.md)",
    "sensitivities": "[Sensitivity](../sensitivity.md)",
    "searches": "[Policy search](../policy-search.md)",
    "comparisons": "[Comparisons](../comparisons.md)",
    "experiments": "[The report](../report.md#the-papers)",
    "figures": "[Figures and tables](../figures.md)",
    "tables": "[Figures and tables](../figures.md)",
}
# The mappings that lie within an entry, by the section under which they are listed.
PARTS: dict[str, dict[str, type[BaseModel]]] = {
    "panels": {"Reading a file": Reading},
    "regressions": {
        "A published coefficient": PublishedCoefficient,
        **{f"Estimator `{name}`": options for name, options in ESTIMATORS.items()},
    },
    "calibrations": {"A target": Target, "`simulation`": Simulation, "A published estimate": Printed},
    "sweeps": {"An axis or a range": Steps, "`sample`": Sampling, "A range of single values": Choices},
    "searches": {"A target under `match`": Goal, "A limit under `subject_to`": Limit},
    "comparisons": {"One of `models`": Compared},
}
SHARED: dict[str, type[BaseModel]] = {
    "An economy": EconomySpec,
    "A coefficient under `set`": Coefficient,
    "`transition`": Transition,
    "`uncertainty`": Uncertainty,
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def study_page() -> str:
    sections = ((f"[`{name}`](#{name})", meanings(StudyFile)[name]) for name in StudyFile.model_fields)
    return page(
        "Study keys",
        "the docstrings of the specs' fields",
        "Every key of a [study file](../studies.md). A section holds named entries, and an entry holds the keys below. "
        "Where a key takes a list of names, one name may stand without its brackets.",
        table(("Section", "What it does"), sections),
        *(paragraph for name in StudyFile.model_fields for paragraph in _section(name)),
        "## Keys that sections share",
        *_parts(SHARED),
    )


def site_page() -> str:
    return page(
        "Site keys",
        "the docstrings of Site's fields",
        "Every key of a profile's `site.yaml`, which says [where workers run](../clusters.md#site-settings). "
        "`point_timeout` and `dashboard_port` also apply to local runs, from `profiles/default/site.yaml`.",
        _keys(Site),
    )


def _section(name: str) -> Iterator[str]:
    spec = get_args(StudyFile.model_fields[name].annotation)[1]
    yield f"## {name}"
    yield f"Explained in {GUIDES[name]}." + _economy_note(spec)
    yield _keys(spec, Reading.model_fields if issubclass(spec, Reading) else ())
    yield from _parts(PARTS.get(name, {}))


def _parts(parts: dict[str, type[BaseModel]]) -> Iterator[str]:
    for title, spec in parts.items():
        yield from (f"### {title}", _economy_note(spec).strip(), _keys(spec))


def _is_economy(spec: type[BaseModel]) -> bool:
    return issubclass(spec, EconomySpec) and spec is not EconomySpec


def _economy_note(spec: type[BaseModel]) -> str:
    return (
        " It takes `model`, `base` and `set`, which name [an economy](#an-economy)."
        if _is_economy(spec)
        else ""
    )


def _keys(spec: type[BaseModel], elsewhere: Container[str] = ()) -> str:
    elsewhere = EconomySpec.model_fields if _is_economy(spec) else elsewhere
    rows = (
        (
            _linked(field.alias or name),
            _default(field),
            f"{meanings(spec)[name]} {_allowed(field)}".strip(),
        )
        for name, field in spec.model_fields.items()
        if name not in elsewhere
    )
    return table(("Key", "Default", "Meaning"), rows)


def _linked(key: str) -> str:
    return (
        f"[`{key}`](#{key})" if key in ("transition", "uncertainty", "sample", "simulation") else f"`{key}`"
    )


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default
    if isinstance(value, str | Path):
        return f"`{value}`" if value else ""
    if isinstance(value, list):
        return f"`[{', '.join(value)}]`" if value else ""
    if isinstance(value, float):
        return f"{value:g}"
    return json.dumps(value) if isinstance(value, int) else ""


def _allowed(field: FieldInfo) -> str:
    if choices := _choices(field.annotation):
        return f"Takes {', '.join(f'`{choice}`' for choice in choices)}." if len(choices) > 1 else ""
    bounds = [
        f"{words} {getattr(rule, side):,.12g}"
        for side, words in _BOUNDS.items()
        for rule in field.metadata
        if getattr(rule, side, None) is not None
    ]
    return f"{' and '.join(bounds).capitalize()}." if bounds else ""


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]
