"""Simulated panels from the steady state."""

import numpy as np

from firmkernels.errors import InputError
from firmkernels.protocol import Point, Unsolved, heartbeat
from firmkernels.toolkit.declaration import Economy
from firmkernels.toolkit.loops import ROW
from firmkernels.toolkit.steady import steady_state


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
    shock, column = np.divmod(first, model.shape[1])
    firm, below, beside = np.arange(firms), model.moves.cumsum(axis=1), policy.beside
    rows = []
    for year in range(years):
        table, states = policy.table[:, shock, column], model.states[shock, column]
        luck, lottery, move = random.random((3, firms))
        row = {"firm": firm, "year": np.full(firms, year)}
        row |= {name: states[name] for name in (*economy.shocks, *economy.grid)}
        row |= dict(zip(economy.total_names, table[ROW.totals :], strict=True))
        rows.append({name: values[luck < table[ROW.produces]] for name, values in row.items()})
        column = np.where(
            lottery < np.abs(table[ROW.shift]), beside[shock, column], policy.choice[shock, column]
        )
        shock = _next_shocks(below, shock, move)
        gone = luck >= model.survival * table[ROW.stays]
        firm = np.where(gone, firm.max() + gone.cumsum(), firm)
        shock[gone], column[gone] = random.choice(len(below), gone.sum(), p=model.draw), model.shape[1] - 1
        heartbeat()
    columns = {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}
    order = np.lexsort((columns["year"], columns["firm"]))
    return {name: values[order] for name, values in columns.items()}


def _next_shocks(below: np.ndarray, shock: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """`below` holds each row's cumulative chances."""
    later = np.empty_like(shock)
    for row in np.unique(shock):
        later[shock == row] = below[row, :-1].searchsorted(luck[shock == row], side="right")
    return later
