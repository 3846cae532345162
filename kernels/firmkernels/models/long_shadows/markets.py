"""The household and the markets, for one year (floats) or a whole path (arrays over years)."""

from typing import Any, NamedTuple

import numpy as np

from firmkernels.models.long_shadows.layout import TOTAL
from firmkernels.models.long_shadows.parameters import AGES
from firmkernels.protocol import Point

_EFFICIENCIES = tuple(f"efficiency_{age}" for age in AGES)


class Sales(NamedTuple):
    """Per unit of aggregate demand."""

    revenue: Any  # 1 when the price index is 1
    labour: Any
    savings: Any  # goods that firms' efficiency saves; negative at the defaults


def sales(point: Point, wage: Any, totals: Any) -> Sales:
    """`totals` are in the order of TOTAL."""
    power, markup = point["eta"] - 1, point["eta"] / (point["eta"] - 1)
    unit_price = markup * np.exp(-point["log_tfp"])
    revenue = labour = savings = 0.0
    for age, name in enumerate(_EFFICIENCIES):
        cost = wage - point[name]
        earned = totals[TOTAL.index_young + age] * (unit_price * cost) ** -power
        hired = earned / (markup * cost)
        revenue, labour, savings = revenue + earned, labour + hired, savings + point[name] * hired
    return Sales(revenue, labour, savings)


def consumption(demand: Any, sold: Sales, totals: Any) -> Any:
    return demand * (sold.revenue + sold.savings) - totals[TOTAL.rd] - totals[TOTAL.fixed_costs]


def index_gap(totals: Any) -> Any:
    """The log of producers' mean q^e, which is 0 if Q is their productivity index (eq. 7)."""
    return np.log(
        (totals[TOTAL.index_young] + totals[TOTAL.index_medium] + totals[TOTAL.index_old])
        / totals[TOTAL.firms]
    )


def discount_factor(point: Point, drift: Any, consumption_change: Any = 0.0) -> Any:
    """For values in units of Q, from the log changes of Q and of consumption over Q."""
    aversion = point["risk_aversion"]
    return point["beta"] * np.exp(
        (1 - aversion - point["double_discount"]) * drift - aversion * consumption_change
    )


def lowest_wage(point: Point) -> float:
    return max(0.0, *(point[name] for name in _EFFICIENCIES))
