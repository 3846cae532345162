"""The household and the markets, for one year (floats) or a whole path (arrays over years)."""

from typing import Any, NamedTuple

import numpy as np

from firmkernels.models.long_shadows.parameters import AGES
from firmkernels.models.long_shadows.year import ALL_FIXED_COSTS, ALL_RD, FIRMS
from firmkernels.protocol import Point

_EFFICIENCIES = tuple(f"efficiency_{age}" for age in AGES)


class Sales(NamedTuple):
    """Per unit of aggregate demand."""

    revenue: Any  # 1 when the price index is 1
    labour: Any
    savings: Any  # goods that firms' efficiency saves; negative at the defaults


def sales(point: Point, wage: Any, totals: Any) -> Sales:
    """`totals[j]` is the j-th total of `year`."""
    power, markup = point["eta"] - 1, point["eta"] / (point["eta"] - 1)
    unit_price = markup * np.exp(-point["log_tfp"])
    revenue = labour = savings = 0.0
    for age, name in enumerate(_EFFICIENCIES):
        cost = wage - point[name]
        earned = totals[age] * (unit_price * cost) ** -power
        hired = earned / (markup * cost)
        revenue, labour, savings = revenue + earned, labour + hired, savings + point[name] * hired
    return Sales(revenue, labour, savings)


def consumption(demand: Any, sold: Sales, totals: Any) -> Any:
    return demand * (sold.revenue + sold.savings) - totals[ALL_RD] - totals[ALL_FIXED_COSTS]


def index_gap(totals: Any) -> Any:
    """The log of producers' mean q^e, which is 0 if Q is their productivity index (eq. 7)."""
    return np.log((totals[0] + totals[1] + totals[2]) / totals[FIRMS])


def discount_factor(point: Point, drift: Any, consumption_change: Any = 0.0) -> Any:
    """For values in units of Q, from the log changes of Q and of consumption over Q."""
    aversion = point["risk_aversion"]
    return point["beta"] * np.exp(
        (1 - aversion - point["double_discount"]) * drift - aversion * consumption_change
    )


def lowest_wage(point: Point) -> float:
    return max(0.0, *(point[name] for name in _EFFICIENCIES))
