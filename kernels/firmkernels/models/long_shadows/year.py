"""One year as the kernels see it: a row of prices and parameters, and the layout of their arrays."""

import math

import numpy as np

from firmkernels.models.long_shadows.parameters import AGES
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.lagrange import centred_stencil
from firmkernels.protocol import Point

# A row starts with log growth to next year, the discount factor, W, Y, M and log growth from last year.
DRIFT, DISCOUNT, WAGE, DEMAND, ENTRY, LAST_DRIFT = range(6)
FIRM_PARAMETERS = (
    *("eta", "log_tfp", "rd_curvature", "step", "rd_cost", "rd_cost_entrant", "subsidy"),
    *("fixed_cost_mean", "fixed_cost_sd", "prototype_mean", "prototype_sd", "ageing"),
    *(f"{name}_{age}" for name in ("death", "efficiency") for age in AGES),
)
ETA, TFP, CURVATURE, STEP, RD_COST, RD_COST_ENTRANT, SUBSIDY = range(6, 13)
COST_MEAN, COST_SD, PROTOTYPE_MEAN, PROTOTYPE_SD, AGEING, DEATH = range(13, 19)
EFFICIENCY = DEATH + len(AGES)

# A policy is [field, group, node]. UP and DOWN, the values after success and failure, are over q^e.
# ACTIVE is the share of a group that acts: the chance of staying, or for entrants the prototypes' density.
UP, DOWN, SUCCESS, ACTIVE, RD, FIXED_COST, WORTH = range(7)
FIELDS = 7
YOUNG, MEDIUM, OLD, ENTRANT = range(4)

# Totals start with the integral of q^e over the producers of each age.
FIRMS, ALL_RD, ALL_FIXED_COSTS, ENTRY_VALUE = range(3, 7)
TOTALS = 7

LOG_Q, SIZE = 0, 1  # the rows of a grid: log q and q^e
STENCIL = 6


def make_grid(point: Point) -> np.ndarray:
    log_q = np.linspace(-point["grid_width"], point["grid_width"], point["nodes"])
    return np.array([log_q, np.exp((point["eta"] - 1) * log_q)])


def make_row(point: Point) -> np.ndarray:
    """The prices are left at zero."""
    return np.array([0.0] * ETA + [point[name] for name in FIRM_PARAMETERS])


@kernel
def stencils(row: np.ndarray, grid: np.ndarray) -> tuple[tuple[int, int], np.ndarray]:
    """The first offsets and the weights of the moves UP and DOWN, which all nodes share."""
    spacing = (grid[LOG_Q, -1] - grid[LOG_Q, 0]) / (grid.shape[1] - 1)
    weights = np.empty((2, STENCIL))
    up = centred_stencil((math.log1p(row[STEP]) - row[DRIFT]) / spacing, weights[UP])
    return (up, centred_stencil(-row[DRIFT] / spacing, weights[DOWN])), weights


@kernel
def discounts(row: np.ndarray) -> tuple[float, float]:
    """The discount factor times the growth of q^e, after success and after failure."""
    down = row[DISCOUNT] * math.exp((1 - row[ETA]) * row[DRIFT])
    return down * (1 + row[STEP]) ** (row[ETA] - 1), down


@kernel
def ageing(row: np.ndarray, age: int) -> tuple[float, float]:
    """The chances of living on in this age group and in the next."""
    alive, moving = 1 - row[DEATH + age], row[AGEING] if age < OLD else 0.0
    return alive * (1 - moving), alive * moving


@kernel
def unit_profit(row: np.ndarray, age: int) -> float:
    """Gross profit at q = 1."""
    eta = row[ETA]
    price = eta / (eta - 1) * (row[WAGE] - row[EFFICIENCY + age]) * math.exp(-row[TFP])
    return row[DEMAND] * price ** (1 - eta) / eta if price > 0 else math.nan
