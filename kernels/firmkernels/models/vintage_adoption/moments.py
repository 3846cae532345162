"""A steady state's results."""

import math

import numpy as np

from firmkernels.models.vintage_adoption.equilibrium import Economy
from firmkernels.models.vintage_adoption.layout import CLASSES, LADDER, POLICY, TOTAL, YEAR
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
    rungs, capital_share = mass.shape[1], row[YEAR.alpha] * row[YEAR.returns_to_scale]
    firms, workers, invested = totals[TOTAL.firm_mass], totals[TOTAL.employment], investment(row, totals)
    for i in range(TOTAL.firm_mass, len(TOTAL)):
        out[i - TOTAL.firm_mass] = totals[i]
    for i, value in enumerate(
        (row[YEAR.wage], row[YEAR.rental], totals[TOTAL.net_output] - invested, invested)
    ):
        out[_PRICES + i] = value
    present = fixed = fallen = 0.0
    for age in range(CLASSES):
        class_firms = class_workers = 0.0
        for j in range(rungs if age else 1):
            active, size = mass[age, j] * policy[POLICY.survival, age, j], policy[POLICY.size, age, j]
            chance, sales = policy[POLICY.adoption, age, j], policy[POLICY.sales, age, j]
            own = (
                chance,
                row[LADDER + j],
                size,
                capital_share * sales / row[YEAR.rental],
                sales,
                policy[POLICY.research, age, j],
            )
            share, weight = active / firms, active * size / workers
            for i in range(len(own)):
                out[_MEANS + i] += share * own[i]
                out[_WEIGHTED + i] += weight * own[i]
            class_firms += share
            class_workers += weight
            present += mass[age, j]
            fixed += mass[age, j] * policy[POLICY.fixed_cost, age, j]
            fallen += active * (1 - chance) if j == rungs - 1 else 0.0
        if age < CLASSES - 1:
            out[_SIZES + age] = class_workers / class_firms
    rate, entrants = row[YEAR.frontier_growth] + row[YEAR.frontier_shock], mass[0, 0]
    rest = (
        workers / firms,
        entrants / present,
        totals[TOTAL.rd] / totals[TOTAL.output],
        (totals[TOTAL.rd] + totals[TOTAL.entry_spending]) / totals[TOTAL.output],
        totals[TOTAL.credit_cost] / totals[TOTAL.output],
        fixed / firms,
        fallen / entrants,
        rate,
        math.expm1(rate / (1 - capital_share)),
        row[YEAR.potential_entrants],
        row[YEAR.labor_disutility],
        row[YEAR.reference_employment],
    )
    for i in range(len(rest)):
        out[_REST + i] = rest[i]


def summary(economy: Economy) -> dict[str, float]:
    out = np.zeros(len(NAMES))
    summarise(economy.row, economy.policy, economy.mass, economy.totals, out)
    return dict(zip(NAMES, out.tolist(), strict=True))


def productivity(rows: np.ndarray) -> np.ndarray:
    return rows[..., LADDER : (LADDER + rows.shape[-1]) // 2].copy()


def distributions(economy: Economy) -> dict[str, np.ndarray]:
    active = economy.mass * economy.policy[POLICY.survival]
    return {
        "productivity": productivity(economy.row),
        "distribution": active / economy.totals[TOTAL.firm_mass],
        "employment_distribution": active * economy.policy[POLICY.size] / economy.totals[TOTAL.employment],
    }


def policies(economy: Economy) -> dict[str, np.ndarray]:
    policy, row = economy.full_policy(), economy.row
    return {
        "policy_productivity": productivity(row),
        "survival_policy": policy[POLICY.survival],
        "adoption_policy": policy[POLICY.adoption],
        "rd_policy": policy[POLICY.research],
        "employment_policy": policy[POLICY.size],
        "capital_policy": row[YEAR.alpha]
        * row[YEAR.returns_to_scale]
        / row[YEAR.rental]
        * policy[POLICY.sales],
        "output_policy": policy[POLICY.sales],
        "firm_value": policy[POLICY.value],
    }
