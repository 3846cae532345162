"""One year as the kernels see it: a row of prices and parameters, and the layout of their arrays."""

import math

import numpy as np

from firmkernels.models.long_shadows.parameters import AGES
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.fields import fields
from firmkernels.numerics.interpolation import centred_stencil
from firmkernels.protocol import Point

AGGREGATES = (
    "drift",  # log growth of the productivity index Q from this year to the next
    "discount",  # the discount factor, for values in units of Q
    "wage",  # W
    "demand",  # Y
    "entry",  # M, the number of prototypes
    "last_drift",  # log growth of Q from last year to this
)
FIRM_PARAMETERS = (
    *("eta", "log_tfp", "rd_curvature", "step", "rd_cost", "rd_cost_entrant", "subsidy"),
    *("fixed_cost_mean", "fixed_cost_sd", "prototype_mean", "prototype_sd", "ageing"),
    *(f"{name}_{age}" for name in ("death", "efficiency") for age in AGES),
)
# A row holds all that firms take as given in one year. What differs by age is at its `_young` field plus the age.
YEAR = fields(*AGGREGATES, *FIRM_PARAMETERS)

# A policy is [field, group, node]. With e = eta - 1, a firm of relative productivity q has the size q^e.
POLICY = fields(
    "up",  # the discounted value after a success, over q^e
    "down",  # and after a failure
    "success",  # the chance of a success
    "active",  # the chance of staying; for entrants, the density of prototypes
    "rd",
    "fixed_cost",  # expected over its draw, counting 0 for a firm that quits
    "worth",  # the value before that draw
)
UP, DOWN = POLICY.up, POLICY.down  # also the two moves along the grid
YOUNG, MEDIUM, OLD, ENTRANT = range(4)

# Sums over firms. `index_AGE` is the sum of q^e over that age's producers; `entry_value` is of one prototype.
TOTAL = fields(*(f"index_{age}" for age in AGES), "firms", "rd", "fixed_costs", "entry_value")

LOG_Q, SIZE = 0, 1  # the rows of a grid: log q and q^e
STENCIL = 6


def make_grid(point: Point) -> np.ndarray:
    log_q = np.linspace(-point["grid_width"], point["grid_width"], point["nodes"])
    return np.array([log_q, np.exp((point["eta"] - 1) * log_q)])


def make_row(point: Point) -> np.ndarray:
    """The prices are left at zero."""
    return np.array([0.0] * len(AGGREGATES) + [point[name] for name in FIRM_PARAMETERS])


def by_age(row: np.ndarray, young: int) -> np.ndarray:
    return row[young : young + len(AGES)]


@kernel
def stencils(row: np.ndarray, grid: np.ndarray) -> tuple[tuple[int, int], np.ndarray]:
    """The first offsets and the weights of the moves UP and DOWN, which all nodes share."""
    spacing = (grid[LOG_Q, -1] - grid[LOG_Q, 0]) / (grid.shape[1] - 1)
    weights = np.empty((2, STENCIL))
    up = centred_stencil((math.log1p(row[YEAR.step]) - row[YEAR.drift]) / spacing, weights[UP])
    return (up, centred_stencil(-row[YEAR.drift] / spacing, weights[DOWN])), weights


@kernel
def discounts(row: np.ndarray) -> tuple[float, float]:
    """The discount factor times the growth of q^e, after success and after failure."""
    down = row[YEAR.discount] * math.exp((1 - row[YEAR.eta]) * row[YEAR.drift])
    return down * (1 + row[YEAR.step]) ** (row[YEAR.eta] - 1), down


@kernel
def ageing(row: np.ndarray, age: int) -> tuple[float, float]:
    """The chances of living on in this age group and in the next."""
    alive, moving = 1 - row[YEAR.death_young + age], row[YEAR.ageing] if age < OLD else 0.0
    return alive * (1 - moving), alive * moving


@kernel
def unit_profit(row: np.ndarray, age: int) -> float:
    """Gross profit at q = 1."""
    eta = row[YEAR.eta]
    price = (
        eta / (eta - 1) * (row[YEAR.wage] - row[YEAR.efficiency_young + age]) * math.exp(-row[YEAR.log_tfp])
    )
    return row[YEAR.demand] * price ** (1 - eta) / eta if price > 0 else math.nan
