"""The data behind a sweep's interactive plot."""

import base64
import math
from pathlib import Path
from typing import Any

import numpy as np

from firmkernels.protocol import STATUSES
from firmsweep.stages.sweeps.view import SweepView

_MOST_VALUES = 300_000
_MOST_SCATTERED = 3000
_LONGEST_AXIS = 120


def explorer_data(path: Path, budget: int) -> dict[str, Any]:
    view = SweepView(path)
    bands = [
        f"{name}_{side}"
        for name in view.scalars
        for side in ("lower", "upper")
        if f"{name}_{side}" in view.store
    ]
    most_points = min(budget, _MOST_VALUES) // (len(view.scalars) + len(bands) + len(view.parameters) + 1)
    thin = view.thinned(most_points, _LONGEST_AXIS if view.is_grid else _MOST_SCATTERED)
    status = thin["status"].to_numpy()
    return {
        "grid": view.is_grid,
        "shown": status.size,
        "total": math.prod(view.store.sizes[dim] for dim in view.dims),
        "axes": [
            _axis(name, thin[name].to_numpy(), thin[name].attrs.get("long_name", ""))
            for name in view.parameters
        ],
        "results": [
            {"name": name, "label": view.label(name), "meaning": thin[name].attrs["long_name"]}
            for name in view.scalars
        ],
        "values": {name: _packed(thin[name].to_numpy()) for name in [*view.scalars, *bands]},
        "statuses": STATUSES,
        "status": _packed(np.select([status == name for name in STATUSES], range(len(STATUSES)))),
    }


def _axis(name: str, values: np.ndarray, meaning: str) -> dict[str, Any]:
    numeric = values.dtype.kind in "iuf" and bool(np.isfinite(values).all())
    listed = [float(f"{value:.7g}") for value in values] if numeric else [str(value) for value in values]
    return {"name": name, "meaning": meaning, "numeric": numeric, "values": listed}


def _packed(values: np.ndarray) -> str:
    with np.errstate(over="ignore"):
        return base64.b64encode(values.astype("<f4").tobytes()).decode()
