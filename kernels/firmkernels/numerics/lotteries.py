"""Moving a measure between grid nodes.

A move is two arrays of one shape (nodes, branches): node i sends `flow[i, j]` of its mass to node `to[i, j]`
(uint32). Rows need not sum to 1, so exit and weighting by size are part of the flows.
"""

import numpy as np

from firmkernels.numerics.compile import kernel


@kernel
def push(mass: np.ndarray, to: np.ndarray, flow: np.ndarray, arrived: np.ndarray) -> None:
    """Add to `arrived` where `mass` goes."""
    for i in range(to.shape[0]):
        here = mass[i]
        for j in range(to.shape[1]):
            arrived[to[i, j]] += here * flow[i, j]


@kernel
def pull(values: np.ndarray, to: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """The transpose of `push`: for each row of `values`, its flow-weighted sum over each node's branches."""
    expected = np.empty((values.shape[0], to.shape[0]))
    for row in range(values.shape[0]):
        for i in range(to.shape[0]):
            total = 0.0
            for j in range(to.shape[1]):
                total += flow[i, j] * values[row, to[i, j]]
            expected[row, i] = total
    return expected


@kernel
def sweep_upward(mass: np.ndarray, to: np.ndarray, flow: np.ndarray, scale: float, due: np.ndarray) -> None:
    """One Gauss-Seidel sweep on mass = entry + scale * push(mass), in place.

    `due` comes in as entry plus what the last sweep sent downward, and leaves as what this one did. Mass
    that moves up is carried all the way in one sweep, so growing firms need far fewer sweeps than years.
    """
    for i in range(to.shape[0]):
        stays = 0.0
        for j in range(to.shape[1]):
            stays += flow[i, j] if to[i, j] == i else 0.0
        mass[i] = due[i] / (1 - scale * stays)
        leaving = scale * mass[i]
        for j in range(to.shape[1]):
            due[to[i, j]] += leaving * flow[i, j]
        due[i] = 0.0
