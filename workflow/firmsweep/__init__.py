"""Heterogeneous-firm growth models, from firm data to large grids of counterfactuals.

The names in `__all__` are the public interface. Each is imported at its first use, to keep start-up short.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from firmkernels.errors import InputError
    from firmkernels.numerics.compile import kernel
    from firmkernels.protocol import Change, Fit, Lever, Model, Outcome, Parameter, Result, Solution
    from firmsweep.api import solve, sweep, transition
    from firmsweep.panels.api import read_panel
    from firmsweep.regressions.api import estimate

__all__ = [
    "Change",
    "Fit",
    "InputError",
    "Lever",
    "Model",
    "Outcome",
    "Parameter",
    "Result",
    "Solution",
    "estimate",
    "kernel",
    "read_panel",
    "solve",
    "sweep",
    "transition",
]

_HOMES = {
    **dict.fromkeys(__all__, "firmkernels.protocol"),
    **dict.fromkeys(("solve", "sweep", "transition"), "firmsweep.api"),
    "InputError": "firmkernels.errors",
    "estimate": "firmsweep.regressions.api",
    "kernel": "firmkernels.numerics.compile",
    "read_panel": "firmsweep.panels.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'firmsweep' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
