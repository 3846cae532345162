"""A steady state as a `Solution`: its numbers, its arrays over states and its totals by class."""

import numpy as np

from firmkernels.numerics.classes import age_groups, by_class, size_shares
from firmkernels.policies import CLASSES
from firmkernels.protocol import Point, Solution, reporting_failure
from firmkernels.toolkit.declaration import Economy
from firmkernels.toolkit.firms import Firms
from firmkernels.toolkit.loops import ROW
from firmkernels.toolkit.steady import Steady, steady_state


@reporting_failure
def solve(economy: Economy, point: Point, keep: frozenset[str]) -> Solution:
    steady = steady_state(economy, point)
    firms = steady.firms
    values: dict[str, object] = {**steady.results}
    if "distribution" in keep:
        values |= dict(zip(economy.shocks, firms.shocks, strict=True))
        values |= dict.fromkeys(economy.grid, firms.nodes)
        values |= {"distribution": on_nodes(firms, steady.mass), **_policies(steady)}
    if CLASSES in keep and economy.size:
        values |= _classes(steady)
    return Solution("ok", steady.residual, values, warning=steady.warning)


def on_nodes(firms: Firms, mass: np.ndarray) -> np.ndarray:
    """With firms in their first year at the node nearest to their start."""
    folded = mass[:, : len(firms.nodes)].copy()
    if firms.economy.entry:
        name = firms.economy.grid_name
        folded[:, np.abs(firms.nodes - firms.states[name][0, -1]).argmin() if name else 0] += mass[:, -1]
    return folded if firms.economy.grid else folded[:, 0]


def by_age(steady: Steady) -> np.ndarray:
    """The measure, [age class, *states]. Without entry there is one class."""
    firms = steady.firms
    if not firms.economy.entry:
        return steady.mass[None]
    entrants = steady.entrants * firms.entrant
    return age_groups(entrants, lambda cohort: firms.a_year_on(cohort, steady.policy), steady.mass)


def shares_by_size(steady: Steady) -> np.ndarray:
    """[size class, *states]. Firms are spread between neighbouring nodes of the grid, or else of the last shock."""
    firms, economy = steady.firms, steady.firms.economy
    size, count = steady.policy.table[ROW.totals + economy.total_names.index(economy.size)], len(firms.nodes)
    if economy.grid:
        entrants = size_shares(size[:, count:, None], firms.point)[..., 0]
        return np.concatenate([size_shares(size[:, :count], firms.point), entrants], axis=-1)
    shares = size_shares(size.T.reshape(-1, len(firms.chains[-1].nodes)), firms.point)
    return shares.reshape(len(shares), *size.T.shape).transpose(0, 2, 1)


def _policies(steady: Steady) -> dict[str, np.ndarray]:
    firms, policy, economy = steady.firms, steady.policy, steady.firms.economy
    amounts = firms.amounts(policy)
    arrays = {f"{name}_policy": amount for name, amount in zip(economy.total_names, amounts, strict=False)}
    arrays["value_function"] = policy.values
    if economy.entry:
        arrays["exit_policy"] = amounts[-1]
    for name in economy.grid:
        best, share = firms.nodes[policy.choice], np.abs(policy.table[ROW.shift])
        arrays[f"{name}_policy"] = best + share * (firms.nodes[policy.beside] - best)
    return {
        name: array[:, : len(firms.nodes)] if economy.grid else array[:, 0] for name, array in arrays.items()
    }


def _classes(steady: Steady) -> dict[str, np.ndarray]:
    economy, mass = steady.firms.economy, by_age(steady)
    amounts = dict(
        zip((*economy.total_names, economy.mass_name), steady.firms.amounts(steady.policy), strict=False)
    )
    if economy.entry:
        amounts["value"] = steady.policy.values
    totals = by_class({name: mass * amount for name, amount in amounts.items()}, shares_by_size(steady))
    return {name: total for name, total in totals.items() if economy.entry or name.endswith("_by_size")}
