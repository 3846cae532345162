"""The arrays in which kernels see one year: a row of inputs, firms' policies, and totals.

A row holds prices, then parameters, then each rung's productivity gamma, then each gamma^(1/(1-kappa)).
"""

import math
from operator import itemgetter

import numpy as np

from firmkernels.models.vintage_adoption.results import AGGREGATES
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.fields import fields
from firmkernels.protocol import Point

CLASSES = 4
ROW_PARAMETERS = (
    *("beta", "labor_disutility", "delta", "alpha", "returns_to_scale", "tfp", "log_tfp"),
    *("adoption_cost", "adoption_curvature", "radical_share", "ageing", "potential_entrants"),
    *("efficiency_startup", "efficiency_young", "efficiency_medium", "fixed_cost_mean", "fixed_cost_scale"),
    *("lending_premium", "entrant_premium", "entry_loan_cost", "tau", "tax_credit", "subsidy"),
    *("small_firm_credit", "small_firm_size", "inverse_frisch", "reference_employment", "rd_labor_share"),
    *("trend_in_capital", "entry_cost_in_goods", "frontier_growth", "frontier_shock"),
)
PRICES = (
    "wage",
    "rental",  # the rental rate of capital
    "discount",  # the discount factor, for values in units of the trend
    "mean_gamma",  # producers' mean productivity, over the frontier's
    "trend",  # G, the growth factor of the trend, as far as the accounts of capital count it
    "exit_held",  # 1 if survival and fixed costs are to stay as they stand in the policy
    "cash_flow_exit",  # 1 if the cutoff leaves out the firm's future
)
YEAR = fields(*PRICES, *ROW_PARAMETERS)
LADDER = len(YEAR)  # where a row's productivities start

# A policy is [field, class, rung].
POLICY = fields(
    "value",  # before the fixed cost is drawn
    "survival",
    "fixed_cost",  # expected over its draw, counting 0 for a firm that quits
    "cutoff",  # the highest fixed cost that the firm would pay
    "adoption",  # the chance of a success
    "research",
    "own_share",  # what a unit of R&D costs the firm, after tax, credits and subsidy
    "sales",
    "size",
    "profit",
    "by_fall",  # for Newton's method: the value's slope in next year's value one rung down
    "by_gain",  # and in the gain from a success
)

# Sums over firms: four that only the markets need, then those that users get.
# `labour` includes researchers, and `net_output` is what is left for consumption and investment.
TOTAL = fields("gamma_sum", "successes", "labour", "net_output", *(item.name for item in AGGREGATES))

_parameters = itemgetter(*ROW_PARAMETERS)


def make_row(point: Point) -> np.ndarray:
    """At a wage of 1, with the ladder still to be set."""
    row = np.zeros(LADDER + 2 * point["n_vintages"])
    row[len(PRICES) : LADDER] = _parameters(point)
    row[YEAR.wage], row[YEAR.discount] = 1.0, point["beta"]
    row[YEAR.cash_flow_exit] = point["exit_rule"] == "cash_flow"
    return row


def gross_rate(row: np.ndarray) -> float:
    """One plus the interest rate."""
    return row[YEAR.rental] + 1 - row[YEAR.delta]


@kernel(_nrt=False)
def set_growth(row: np.ndarray, growth: float) -> None:
    """The ladder, the trend and the rental rate of a frontier that has always grown at this rate."""
    rungs, step = (len(row) - LADDER) // 2, growth + row[YEAR.frontier_shock]
    row[YEAR.frontier_growth] = growth
    row[YEAR.trend] = math.exp(
        (row[YEAR.trend_in_capital] * growth + row[YEAR.frontier_shock])
        / (1 - row[YEAR.alpha] * row[YEAR.returns_to_scale])
    )
    row[YEAR.rental] = row[YEAR.trend] / row[YEAR.beta] - 1 + row[YEAR.delta]
    gamma, scale, down, shrink = 1.0, 1.0, math.exp(-step), math.exp(-step / (1 - row[YEAR.returns_to_scale]))
    for j in range(rungs):
        row[LADDER + j], row[LADDER + rungs + j] = gamma, scale
        gamma, scale = gamma * down, scale * shrink


@kernel(_nrt=False)
def moving_up(row: np.ndarray, age: int) -> float:
    return 1.0 if age == 0 else 0.0 if age == CLASSES - 1 else row[YEAR.ageing]


@kernel(_nrt=False)
def efficiency(row: np.ndarray, age: int) -> float:
    return 0.0 if age == CLASSES - 1 else row[YEAR.efficiency_startup + age]


@kernel(_nrt=False)
def highest_efficiency(row: np.ndarray) -> float:
    return max(row[YEAR.efficiency_startup], row[YEAR.efficiency_young], row[YEAR.efficiency_medium])


@kernel(_nrt=False)
def rd_price(row: np.ndarray) -> float:
    return 1 + row[YEAR.rd_labor_share] * (row[YEAR.wage] - 1)
