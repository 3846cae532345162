"""What the experiments share."""

from collections.abc import Sequence
from typing import Any

from firmkernels.models.vintage_adoption import MODEL
from firmkernels.models.vintage_adoption.results import AVERAGED
from firmkernels.replication import values_of

PRESETS = ("printed", "calibrated")
SIMPLE = tuple(f"mean_{name}" for name in AVERAGED)
WEIGHTED = tuple(f"weighted_{name}" for name in AVERAGED)
AGGREGATE = ("wage", "entrants", "firm_mass", "employment", "capital", "output")
CREDIT, TAX_CUT, CHEAPER_LOANS = {"tax_credit": 0.336}, {"tau": 0.266}, {"lending_premium": 0.019}


def title_of(name: str) -> str:
    return "R&D" if name == "rd" else name.replace("_", " ").capitalize()


def results(preset: str = "calibrated", **changes: Any) -> dict[str, Any]:
    return values_of(MODEL.solve(MODEL.point(preset, **changes), frozenset({"distribution", "policies"})))


def percent(old: dict[str, Any], new: dict[str, Any], names: Sequence[str]) -> list[Any]:
    return [100 * (new[name] / old[name] - 1) for name in names]


def effects(preset: str, names: Sequence[str], **changes: Any) -> list[Any]:
    """Changes from the preset's steady state, in per cent."""
    return percent(results(preset), results(preset, **changes), names)
