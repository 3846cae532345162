"""A steady state's results."""

import math

import numpy as np

from firmkernels.models.vintage_adoption import year as y
from firmkernels.models.vintage_adoption.equilibrium import Economy
from firmkernels.models.vintage_adoption.market import investment
from firmkernels.models.vintage_adoption.results import SUMMARY
from firmkernels.numerics.compile import kernel

NAMES = tuple(item.name for item in SUMMARY)
_PRICES, _MEANS, _WEIGHTED, _SIZES, _REST = map(
    NAMES.index, ("wage", "mean_adoption", "weighted_adoption", "rel_size_startup", "average_size")
)


@kernel(_nrt=False)
def summarise(
    row: np.ndarray, policy: np.ndarray, mass: np.ndarray, totals: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out`, which starts at zero, in the order of SUMMARY."""
    rungs, ek = mass.shape[1], row[y.ALPHA] * row[y.KAPPA]
    firms, workers, invested = totals[y.FIRMS], totals[y.EMPLOYMENT], investment(row, totals)
    for i in range(y.FIRMS, y.TOTALS):
        out[i - y.FIRMS] = totals[i]
    for i, value in enumerate((row[y.WAGE], row[y.RENTAL], totals[y.NET] - invested, invested)):
        out[_PRICES + i] = value
    present = fixed = fallen = 0.0
    for age in range(y.CLASSES):
        class_firms = class_workers = 0.0
        for j in range(rungs if age else 1):
            active, size = mass[age, j] * policy[y.SURVIVAL, age, j], policy[y.SIZE, age, j]
            chance, sales = policy[y.ADOPTION, age, j], policy[y.SALES, age, j]
            own = (
                chance,
                row[y.LADDER + j],
                size,
                ek * sales / row[y.RENTAL],
                sales,
                policy[y.RESEARCH, age, j],
            )
            share, weight = active / firms, active * size / workers
            for i in range(len(own)):
                out[_MEANS + i] += share * own[i]
                out[_WEIGHTED + i] += weight * own[i]
            class_firms += share
            class_workers += weight
            present += mass[age, j]
            fixed += mass[age, j] * policy[y.FIXED_COST, age, j]
            fallen += active * (1 - chance) if j == rungs - 1 else 0.0
        if age < y.CLASSES - 1:
            out[_SIZES + age] = class_workers / class_firms
    rate, entrants = row[y.GROWTH] + row[y.SHOCK], mass[0, 0]
    rest = (
        workers / firms, entrants / present, totals[y.RD] / totals[y.OUTPUT], fixed / firms, fallen / entrants,
        rate, math.expm1(rate / (1 - ek)), row[y.POTENTIAL], row[y.DISUTILITY], row[y.REFERENCE],
    )  # fmt: skip
    for i in range(len(rest)):
        out[_REST + i] = rest[i]


def summary(economy: Economy) -> dict[str, float]:
    out = np.zeros(len(NAMES))
    summarise(economy.row, economy.policy, economy.mass, economy.totals, out)
    return dict(zip(NAMES, out.tolist(), strict=True))


def productivity(rows: np.ndarray) -> np.ndarray:
    return rows[..., y.LADDER : (y.LADDER + rows.shape[-1]) // 2].copy()


def distributions(economy: Economy) -> dict[str, np.ndarray]:
    active = economy.mass * economy.policy[y.SURVIVAL]
    return {
        "productivity": productivity(economy.row),
        "distribution": active / economy.totals[y.FIRMS],
        "employment_distribution": active * economy.policy[y.SIZE] / economy.totals[y.EMPLOYMENT],
    }


def policies(economy: Economy) -> dict[str, np.ndarray]:
    policy, row = economy.full_policy(), economy.row
    return {
        "policy_productivity": productivity(row),
        "survival_policy": policy[y.SURVIVAL],
        "adoption_policy": policy[y.ADOPTION],
        "rd_policy": policy[y.RESEARCH],
        "employment_policy": policy[y.SIZE],
        "capital_policy": row[y.ALPHA] * row[y.KAPPA] / row[y.RENTAL] * policy[y.SALES],
        "output_policy": policy[y.SALES],
        "firm_value": policy[y.VALUE],
    }
