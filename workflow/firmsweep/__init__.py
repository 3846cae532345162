"""Heterogeneous-firm growth models, from firm data to large grids of counterfactuals.

The names in `__all__` are the public interface. The heavy ones are imported at their first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from firmkernels.errors import InputError
from firmkernels.protocol import Change, Fit, Lever, Model, Outcome, Parameter, Result, Solution, heartbeat

if TYPE_CHECKING:
    from firmkernels.numerics.compile import kernel
    from firmsweep.api.data import estimate, read_panel
    from firmsweep.api.models import solve, transition
    from firmsweep.api.studies import calibrate, compare, search, sweep

__all__ = [
    "InputError",
    "calibrate",
    "compare",
    "estimate",
    "read_panel",
    "search",
    "solve",
    "sweep",
    "transition",
]
# For writing a model of one's own.
__all__ += ["Change", "Fit", "Lever", "Model", "Outcome", "Parameter", "Result", "Solution"]
__all__ += ["heartbeat", "kernel"]

_HOMES = {
    **dict.fromkeys(("solve", "transition"), "firmsweep.api.models"),
    **dict.fromkeys(("calibrate", "compare", "search", "sweep"), "firmsweep.api.studies"),
    **dict.fromkeys(("estimate", "read_panel"), "firmsweep.api.data"),
    "kernel": "firmkernels.numerics.compile",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'firmsweep' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
