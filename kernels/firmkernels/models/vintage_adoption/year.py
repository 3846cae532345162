"""The arrays in which kernels see one year: a row of inputs, firms' policies, and totals.

A row holds prices, then parameters, then each rung's productivity gamma, then each gamma^(1/(1-kappa)).
"""

import math
from operator import itemgetter

import numpy as np

from firmkernels.numerics.compile import kernel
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
# TREND is G; with EXIT_HELD, survival and fixed costs stay as they stand in the policy.
WAGE, RENTAL, DISCOUNT, MEAN_GAMMA, TREND, EXIT_HELD = range(6)
BETA, DISUTILITY, DELTA, ALPHA, KAPPA, TFP, LOG_TFP = range(6, 13)
CHI, ETA, THETA, AGEING, POTENTIAL = range(13, 18)
PSI, MU, SIGMA = 18, 21, 22
PREMIUM, ENTRANT_PREMIUM, LOAN_COST, TAU, CREDIT, SUBSIDY = range(23, 29)
SMALL_CREDIT, SMALL_SIZE, INVERSE_FRISCH, REFERENCE, RD_LABOUR = range(29, 34)
TREND_IN_CAPITAL, ENTRY_IN_GOODS, GROWTH, SHOCK, LADDER = range(34, 39)

# A policy is [field, class, rung]. The last two are the value's slopes, for Newton's method.
VALUE, SURVIVAL, FIXED_COST, CUTOFF, ADOPTION, RESEARCH = range(6)
OWN_SHARE, SALES, SIZE, PROFIT, BY_FALL, BY_GAIN = range(6, 12)
FIELDS = 12

# Markets need the totals up to CAPITAL; users get those from FIRMS on. NET is consumption plus investment.
GAMMA_SUM, SUCCESSES, LABOUR, NET, FIRMS, CAPITAL, OUTPUT, EMPLOYMENT, RESEARCHERS, ENTRANTS = range(10)
RD, ENTRY_SPENDING, REVENUE, CREDIT_COST, TRANSFERS, DIVIDENDS, REALLOCATED, TOTALS = range(10, 18)

_parameters = itemgetter(*ROW_PARAMETERS)


def make_row(point: Point) -> np.ndarray:
    """At a wage of 1, with the ladder still to be set."""
    row = np.zeros(LADDER + 2 * point["n_vintages"])
    row[BETA:LADDER] = _parameters(point)
    row[WAGE], row[DISCOUNT] = 1.0, point["beta"]
    return row


@kernel(_nrt=False)
def set_growth(row: np.ndarray, growth: float) -> None:
    """The ladder, the trend and the rental rate of a frontier that has always grown at this rate."""
    rungs, step = (len(row) - LADDER) // 2, growth + row[SHOCK]
    row[GROWTH] = growth
    row[TREND] = math.exp((row[TREND_IN_CAPITAL] * growth + row[SHOCK]) / (1 - row[ALPHA] * row[KAPPA]))
    row[RENTAL] = row[TREND] / row[BETA] - 1 + row[DELTA]
    gamma, scale, down, shrink = 1.0, 1.0, math.exp(-step), math.exp(-step / (1 - row[KAPPA]))
    for j in range(rungs):
        row[LADDER + j], row[LADDER + rungs + j] = gamma, scale
        gamma, scale = gamma * down, scale * shrink


@kernel(_nrt=False)
def moving_up(row: np.ndarray, age: int) -> float:
    return 1.0 if age == 0 else 0.0 if age == CLASSES - 1 else row[AGEING]


@kernel(_nrt=False)
def efficiency(row: np.ndarray, age: int) -> float:
    return 0.0 if age == CLASSES - 1 else row[PSI + age]


@kernel(_nrt=False)
def rd_price(row: np.ndarray) -> float:
    return 1 + row[RD_LABOUR] * (row[WAGE] - 1)
