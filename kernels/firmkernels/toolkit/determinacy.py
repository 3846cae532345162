"""Whether the markets fix the unknowns. They do not if one follows from the others, as by Walras's law."""

from collections.abc import Callable

import numpy as np

REDUNDANT = (
    "the markets also clear at other prices nearby, so one of them follows from the rest, as by Walras's law: "
    "replace it, or fix one price as the unit"
)
_NUDGE, _AWAY, _SINGULAR, _MOST_STEPS = 1e-6, 0.05, 1e-4, 12


def has_roots_beside(equations: Callable[[np.ndarray], np.ndarray], root: np.ndarray) -> bool:
    """A singular Jacobian only says where to look, since choices on nodes can leave totals flat over a nudge."""
    gaps = equations(root)
    slopes = np.column_stack([equations(root + step) - gaps for step in _NUDGE * np.eye(len(root))]) / _NUDGE
    if not np.isfinite(slopes).all():
        return False
    _, sizes, directions = np.linalg.svd(slopes)
    if not (is_flat := sizes <= _SINGULAR * sizes[0]).any():
        return False
    others, tolerance = directions[~is_flat].T, max(2 * np.abs(gaps).max(), 1e-8)
    for side in (_AWAY, -_AWAY):
        trial = root + side * directions[-1]
        for _ in range(_MOST_STEPS):
            if not (error := np.abs(gaps := equations(trial)).max()) < 1:
                break
            if error <= tolerance:
                return True
            trial = trial - others @ np.linalg.lstsq(slopes @ others, gaps, rcond=None)[0]
    return False
