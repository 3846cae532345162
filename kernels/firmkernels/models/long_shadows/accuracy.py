"""The grid's error. Six-point weights are nearly exact for smooth functions, so look for what is not smooth."""

import math

import numpy as np

from firmkernels.models.long_shadows.economy import spacing
from firmkernels.models.long_shadows.layout import ENTRANT, POLICY, STENCIL
from firmkernels.numerics.accuracy import GridCheck
from firmkernels.protocol import Point

_ROUGHEST = 0.2  # 0.14 at the defaults
_MOST_SURE_ENTRY = 0.01  # the share of new firms whose prototypes were sure to succeed
_LARGEST_SIZE_STEP = 0.25  # in log size, from a node to the next

GRID = GridCheck(lambda point: {"nodes": 2 * point["nodes"] - 1}, "raise nodes", {"edge_share": math.inf})


def is_in_doubt(point: Point, mass: np.ndarray, policy: np.ndarray) -> bool:
    """Of one year. The weights' error goes with the sixth difference, and a sure success puts a kink in values."""
    producers = mass * policy[POLICY.active, :ENTRANT]
    is_smooth = np.abs(np.diff(producers, STENCIL)).sum(axis=1) <= _ROUGHEST * producers.sum(axis=1)
    success = policy[POLICY.success]
    entering = success[ENTRANT] * policy[POLICY.active, ENTRANT]
    return bool(
        not is_smooth.all()
        or success[:ENTRANT].max() >= 1
        # The best prototypes nearly always are sure, but no value is read across their kink.
        or entering @ (success[ENTRANT] >= 1) > _MOST_SURE_ENTRY * entering.sum()
        or (point["eta"] - 1) * spacing(point) > _LARGEST_SIZE_STEP
    )
