"""What is measured in a steady state."""

import math

import numpy as np

from firmkernels.models.long_shadows import layout
from firmkernels.models.long_shadows.distribution import expect, moved
from firmkernels.models.long_shadows.economy import Economy
from firmkernels.models.long_shadows.layout import ENTRANT, LOG_Q, POLICY, SIZE, TOTAL, YEAR, YOUNG
from firmkernels.models.long_shadows.parameters import AGES


def aggregates(economy: Economy) -> dict[str, float]:
    point, totals = economy.point, economy.totals.tolist()
    costs = (1 - point["subsidy"]) * totals[TOTAL.rd] + totals[TOTAL.fixed_costs]
    return {
        "growth": math.expm1(economy.drift),
        "wage": economy.wage,
        "output": economy.output,
        "consumption": economy.consumption,
        "firm_mass": totals[TOTAL.firms],
        "entrant_mass": float(economy.entrants),
        "rd_to_output": totals[TOTAL.rd] / economy.output,
        "fiscal_cost": point["subsidy"] * totals[TOTAL.rd] / economy.output,
        "profit_share": 1 / point["eta"] - costs / economy.output,
        "entry_cost": point["entry_cost"],
        "labor_supply": point["labor_supply"],
        "labor_slope": economy.labor_slope,
        "tail_ratio": economy.tail_ratio,
        "edge_share": economy.edge_share,
        "refinements": 0,
    }


def age_moments(economy: Economy) -> dict[str, float]:
    stay, firms = economy.policy[POLICY.active, :ENTRANT], economy.producers.sum(axis=1)
    lasting = (economy.mass * expect(stay[None], economy.policy, economy.row, economy.grid)[0]).sum(axis=1)
    size = unit_employment(economy.row) * economy.totals[:ENTRANT] / firms
    return {
        "exit_rate": float(1 - lasting.sum() / firms.sum()),
        **{f"exit_rate_{name}": float(1 - lasting[age] / firms[age]) for age, name in enumerate(AGES)},
        **{f"size_premium_{name}": float(size[age] / size[YOUNG]) for age, name in enumerate(AGES) if age},
    }


def entrant_moments(economy: Economy) -> dict[str, float]:
    grid, point, firms = economy.grid, economy.point, economy.totals[TOTAL.firms]
    arrivals = moved(economy.mass, economy.policy, economy.row, grid, ENTRANT)
    new, q, power = arrivals * economy.policy[POLICY.active, YOUNG], np.exp(grid[LOG_Q]), point["eta"] - 1
    gained = new @ grid[SIZE] / firms * (1 - (1 + point["step"]) ** -power)  # their step's part of the index
    growth_without = math.exp(economy.drift) * (1 - gained) ** (1 / power) - 1
    return {
        "entrant_exit_rate": float(1 - new.sum() / arrivals.sum()),
        "entrant_productivity": float(new @ q / new.sum() / (economy.producers.sum(axis=0) @ q / firms)),
        "entrant_growth_share": float(1 - growth_without / math.expm1(economy.drift)),
    }


def unit_profits(row: np.ndarray) -> np.ndarray:
    return np.array([layout.unit_profit(row, age) for age in range(ENTRANT)])


def unit_employment(row: np.ndarray) -> np.ndarray:
    """Employment at q = 1, by age."""
    return (
        (row[YEAR.eta] - 1) * unit_profits(row) / (row[YEAR.wage] - layout.by_age(row, YEAR.efficiency_young))
    )


def policies(economy: Economy) -> dict[str, np.ndarray]:
    firm, entrant, size = economy.policy[:, :ENTRANT], economy.policy[:, ENTRANT], economy.grid[SIZE]
    return {
        "policy_log_productivity": economy.grid[LOG_Q],
        "survival_policy": firm[POLICY.active],
        "success_policy": firm[POLICY.success],
        "rd_policy": firm[POLICY.rd],
        "employment_policy": np.outer(unit_employment(economy.row), size),
        "gross_profit": np.outer(unit_profits(economy.row), size),
        "firm_value": firm[POLICY.worth],
        "entrant_success_policy": entrant[POLICY.success],
        "entrant_rd_policy": entrant[POLICY.rd],
        "entrant_value": entrant[POLICY.worth],
    }
