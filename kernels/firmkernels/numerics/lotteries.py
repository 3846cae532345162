"""Moving a measure between grid nodes.

A move is two arrays of one shape (branches, nodes): node i sends `flow[j, i]` of its mass to node `to[j, i]`
(uint32). A node's flows need not sum to 1, so exit and weighting by size are part of them.
"""

import numpy as np

from firmkernels.numerics.compile import kernel


@kernel
def push(mass: np.ndarray, to: np.ndarray, flow: np.ndarray, arrived: np.ndarray) -> None:
    """Add to `arrived` where `mass` goes."""
    for j in range(to.shape[0]):
        for i in range(to.shape[1]):
            if flow[j, i] != 0:
                arrived[to[j, i]] += mass[i] * flow[j, i]


@kernel
def pull(values: np.ndarray, to: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """The transpose of `push`: for each row of `values`, its flow-weighted sum over each node's branches."""
    expected = np.zeros((values.shape[0], to.shape[1]))
    for row in range(values.shape[0]):
        for j in range(to.shape[0]):
            for i in range(to.shape[1]):
                expected[row, i] += flow[j, i] * values[row, to[j, i]]
    return expected


@kernel
def staying(to: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """Each node's flow to itself."""
    stays = np.zeros(to.shape[1])
    for j in range(to.shape[0]):
        for i in range(to.shape[1]):
            stays[i] += flow[j, i] * (to[j, i] == i)
    return stays


@kernel(_nrt=False)
def sweep_upward(
    mass: np.ndarray, to: np.ndarray, flow: np.ndarray, stays: np.ndarray, scale: float, due: np.ndarray
) -> None:
    """One Gauss-Seidel sweep on mass = entry + scale * push(mass), in place.

    `due` comes in as entry plus what the last sweep sent downward, and leaves as what this one did. Mass
    that moves up is carried all the way in one sweep, so growing firms need far fewer sweeps than years.
    """
    for i in range(to.shape[1]):
        mass[i] = 1 / (1 - scale * stays[i])
    for i in range(to.shape[1]):
        mass[i] *= due[i]
        if mass[i] != 0:
            leaving = scale * mass[i]
            for j in range(to.shape[0]):
                due[to[j, i]] += leaving * flow[j, i]
            due[i] = 0.0
