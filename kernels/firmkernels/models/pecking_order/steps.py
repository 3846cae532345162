"""One year backward and one year forward, as a transition needs them. A row of inputs starts with a `Year`."""

from typing import cast

import numpy as np

from firmkernels.models.pecking_order.distribution import (
    SALES,
    add_entrants,
    entrant_sizes,
    make_moves,
    make_policy,
)
from firmkernels.models.pecking_order.firm import backward
from firmkernels.models.pecking_order.year import Year, make_draws
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.lotteries import push

REFINEMENTS = 30
WEIGHTED = cast(bool, np.True_)  # a plain True would compile `make_moves` again, for that literal


@kernel
def year_in(x: np.ndarray) -> Year:
    return Year(
        x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9],
        x[10], x[11], x[12], x[13], x[14], x[15], x[16], x[17], x[18],
    )  # fmt: skip


@kernel
def step_back(
    later: np.ndarray, row: np.ndarray, rule: np.ndarray, layout: np.ndarray, nodes: int, refinements: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """This year's firm, its policy on the measure's nodes, and the draws."""
    year = year_in(row)
    draws, firm = make_draws(year, rule), np.empty(later.shape)
    backward(later, year, None, draws, layout, refinements, firm)
    return firm, make_policy(firm, year, draws, nodes), draws


@kernel(fastmath={"reassoc"})
def step_forward(
    mass: np.ndarray,
    policy: np.ndarray,
    draws: np.ndarray,
    later: np.ndarray,
    row: np.ndarray,
    rule: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Next year's measure, on the nodes of `later`, and this year's means of the first four policies."""
    year = year_in(row)
    to, flow = make_moves(policy, year, draws, later, WEIGHTED)
    arrived, means = np.zeros(len(mass)), np.zeros(SALES + 1)
    push(mass, to, flow, arrived)
    for i in range(len(mass)):
        arrived[i] /= year.growth_z
        for j in range(SALES + 1):
            means[j] += mass[i] * policy[j, i]
    add_entrants(arrived, year, entrant_sizes(year, rule), year.entrant_mean, later)
    return arrived, means
