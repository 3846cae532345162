"""What the model excludes."""

import numpy as np

from firmkernels.models.pecking_order.distribution import B, K, Y
from firmkernels.models.pecking_order.firm import WORTH
from firmkernels.models.pecking_order.year import YIELD, Year, make_draws
from firmkernels.protocol import Point, Unsolved


def check_combination(point: Point) -> None:
    taxed = point["tau"] or point["subsidy"] or point["capital_subsidy"]
    if point["planner"] and (taxed or point["labour_share"] or point["earnings_limit"]):
        raise Unsolved(
            "invalid", "the planner is defined without taxes, subsidies, labour or an earnings limit"
        )
    if point["labour_share"] and point["frisch"] and point["eis"] != 1:
        raise Unsolved(
            "invalid", "balanced growth with elastic labour needs eis = 1; set that, or frisch = 0"
        )
    if point["exit_rate"] * point["entrant_capital"] >= 1:
        raise Unsolved(
            "invalid", "entrants would own all capital: exit_rate * entrant_capital must be below 1"
        )


def check_firm(firm: np.ndarray, policy: np.ndarray, year: Year, rule: np.ndarray) -> None:
    worth = firm[WORTH]
    if not (worth[1:] > worth[:-1]).all():
        raise Unsolved(
            "not_converged", "the firm's problem is not concave, so its conditions do not settle it"
        )
    if (year.earnings_limit or year.theta > year.resale) and can_default(policy, year, rule):
        raise Unsolved("invalid", "the debt limit is so loose that firms could not always repay")


def can_default(policy: np.ndarray, year: Year, rule: np.ndarray) -> bool:
    worst = year.margin * make_draws(year, rule)[YIELD, 0] * policy[Y] + year.resale * policy[K] - policy[B]
    return bool(worst[1:].min() < 0)


def check_measure(mass: np.ndarray, year: Year) -> None:
    if mass[0] > 1e-4 and not year.earnings_limit:  # a firm on the node at zero could never grow
        raise Unsolved("off_grid", "entrants are smaller than the grid resolves; raise measure_nodes")
