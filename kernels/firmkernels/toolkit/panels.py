"""Simulated panels from the steady state."""

from collections.abc import Iterator

import numpy as np

from firmkernels.errors import InputError
from firmkernels.protocol import Point, Unsolved, heartbeat
from firmkernels.toolkit.declaration import Economy
from firmkernels.toolkit.flow_loops import CLOSED, FOUND
from firmkernels.toolkit.flows import FlowFirms, Rates
from firmkernels.toolkit.loops import ROW
from firmkernels.toolkit.periods import PeriodFirms, Policy
from firmkernels.toolkit.steady import steady_state

# A year's firms, their states, and their parts of the totals.
Years = Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]


def simulate(economy: Economy, point: Point, firms: int, years: int, seed: int) -> dict[str, np.ndarray]:
    """A row for each firm and year in which it produces. An entrant takes the place of each firm that exits."""
    try:
        steady = steady_state(economy, point)
    except Unsolved as failure:
        raise InputError(f"there is no steady state to simulate: {failure.message}") from None
    if steady.is_mixed:
        raise InputError("a steady state in which firms mix two choices cannot be simulated")
    model, policy, random = steady.firms, steady.policy, np.random.default_rng(seed)
    first = random.choice(steady.mass.size, firms, p=steady.mass.ravel() / steady.mass.sum())
    assert isinstance(model, PeriodFirms | FlowFirms)
    history = (
        _periods(model, policy, first, random)
        if isinstance(model, PeriodFirms)
        else _instants(model, policy, first, random)
    )
    rows = []
    for year, (firm, states, parts) in zip(range(years), history, strict=False):
        row = {"firm": firm, "year": np.full(len(firm), year)}
        row |= {name: states[name] for name in (*economy.shocks, *economy.grid)}
        rows.append(row | dict(zip(economy.total_names, parts, strict=False)))
        heartbeat()
    columns = {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}
    order = np.lexsort((columns["year"], columns["firm"]))
    return {name: values[order] for name, values in columns.items()}


def _periods(model: PeriodFirms, policy: Policy, first: np.ndarray, random: np.random.Generator) -> Years:
    shock, column = np.divmod(first, model.shape[1])
    firm, below, beside = np.arange(len(first)), model.moves.cumsum(axis=1), policy.beside
    while True:
        table, states = policy.table[:, shock, column], model.states[shock, column]
        luck, lottery, move = random.random((3, len(firm)))
        produces = luck < table[ROW.produces]
        yield firm[produces], states[produces], table[ROW.totals :, produces]
        column = np.where(
            lottery < np.abs(table[ROW.shift]), beside[shock, column], policy.choice[shock, column]
        )
        shock = _next_shocks(below, shock, move)
        gone = luck >= model.survival * table[ROW.stays]
        firm = np.where(gone, firm.max() + gone.cumsum(), firm)
        shock[gone], column[gone] = random.choice(len(below), gone.sum(), p=model.draw), model.shape[1] - 1


def _instants(model: FlowFirms, policy: Rates, state: np.ndarray, random: np.random.Generator) -> Years:
    """Each firm goes from event to event until the year is over. Death is the move after the last."""
    firm, out, below = np.arange(len(state)), policy.found[FOUND.out], policy.rate.cumsum(axis=1)
    to = np.column_stack([policy.to, np.full(len(out), CLOSED)])
    amounts = model.amounts(policy)[: len(model.economy.totals)].reshape(-1, len(out))
    newcomers = (model.inflow(policy, 1.0).ravel() * policy.stays).cumsum()
    while True:
        yield firm.copy(), model.states.ravel()[state], amounts[:, state]
        moving, clock = np.arange(len(firm)), np.zeros(len(firm))
        while len(moving):
            clock = clock + random.exponential(size=len(moving)) / np.maximum(out[state[moving]], 1e-300)
            moving, clock = moving[clock < 1], clock[clock < 1]
            now, (luck, stay) = state[moving], random.random((2, len(moving)))
            state[moving] = to[now, (below[now] <= (luck * out[now])[:, None]).sum(axis=1)]
            gone = moving[(state[moving] == CLOSED) | (stay >= policy.stays[state[moving]])]
            firm[gone] = firm.max() + 1 + np.arange(len(gone))
            state[gone] = newcomers.searchsorted(random.random(len(gone)) * newcomers[-1], side="right")


def _next_shocks(below: np.ndarray, shock: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """`below` holds each row's cumulative chances."""
    later = np.empty_like(shock)
    for row in np.unique(shock):
        later[shock == row] = below[row, :-1].searchsorted(luck[shock == row], side="right")
    return later
