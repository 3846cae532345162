"""A steady state as a `Solution`: its numbers, its arrays over states and its totals by class."""

import numpy as np

from firmkernels.numerics.classes import by_class, size_shares
from firmkernels.policies import CLASSES
from firmkernels.protocol import Point, Solution, reporting_failure
from firmkernels.toolkit.declaration import Economy
from firmkernels.toolkit.steady import Steady, steady_state


@reporting_failure
def solve(economy: Economy, point: Point, keep: frozenset[str]) -> Solution:
    steady = steady_state(economy, point)
    firms = steady.firms
    values: dict[str, object] = {**steady.results}
    if "distribution" in keep:
        values |= dict(zip(economy.shocks, firms.shocks, strict=True))
        values |= dict.fromkeys(economy.grid, firms.nodes)
        values |= {"distribution": firms.distribution(steady.mass), **_policies(steady)}
    if CLASSES in keep and economy.size:
        values |= _classes(steady)
    return Solution("ok", steady.residual, values, warning=steady.warning)


def by_age(steady: Steady) -> np.ndarray:
    """The measure, [age class, *states]. Without entry there is one class."""
    firms = steady.firms
    if not firms.economy.has_turnover:
        return steady.mass[None]
    return firms.by_age(steady.mass, steady.policy, steady.entrants)


def shares_by_size(steady: Steady) -> np.ndarray:
    """[size class, *states]. Firms are spread between neighbouring nodes of a grid, or else of the last shock."""
    firms, economy = steady.firms, steady.firms.economy
    size, count = firms.sizes(steady.policy), len(firms.nodes)
    if economy.is_count:
        return size_shares(size[..., None] * (1 + 1e-12), firms.point)[
            ..., 0
        ]  # an edge is in the class above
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
    return {name: firms.on_nodes(array) for name, array in (arrays | firms.policies(policy)).items()}


def _classes(steady: Steady) -> dict[str, np.ndarray]:
    economy, mass, rows = steady.firms.economy, by_age(steady), steady.firms.amounts(steady.policy)
    amounts = dict(zip(economy.total_names, rows, strict=False)) | {economy.mass_name: rows[-2]}
    if economy.has_turnover:
        amounts["value"] = steady.policy.values
    totals = by_class({name: mass * amount for name, amount in amounts.items()}, shares_by_size(steady))
    return {
        name: total for name, total in totals.items() if economy.has_turnover or name.endswith("_by_size")
    }
