"""The firm that no limit binds, whose value is x + v*, and the growth rate that goes with its R&D."""

import numpy as np

from firmkernels.models.pecking_order.year import Year
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.roots import secant_step


@kernel
def free_firm(year: Year, gross_rate: float, trend: float) -> tuple[float, float, float]:
    """eta*, k* and v* at constant prices, by policy iteration from no R&D; NaN if value is unbounded."""
    alpha, survival = year.alpha, 1 - year.exit_next
    gain = trend * np.exp(year.sigma_eps**2 / 2)
    gain_rise = gain * np.expm1(year.step)
    revenue = year.margin * trend ** (1 - alpha) * np.exp(((1 - alpha) * year.sigma_eps) ** 2 / 2)
    revenue_rise = revenue * np.expm1((1 - alpha) * year.step)
    user_cost = year.price * gross_rate - year.resale
    cost = year.rd_price * gross_rate / year.eta0
    success = 0.0
    for _ in range(500):
        mean_gain, mean_revenue = gain + success * gain_rise, revenue + success * revenue_rise
        discount = gross_rate - survival * mean_gain
        if discount <= 0 or user_cost <= 0:
            break
        intensity = alpha * mean_revenue / user_cost  # k^(1-alpha)
        k = intensity ** (1 / (1 - alpha))
        flow = (1 - alpha) * mean_revenue * k / intensity + cost * np.log1p(-success)
        value = (flow + year.shadow * mean_gain) / discount
        prize = revenue_rise * k / intensity + (survival * value + year.shadow) * gain_rise
        better = max(1 - cost / prize, 0.0)
        if better - success < 1e-14:
            return success, k, value
        success = better
    return np.nan, np.nan, np.nan


@kernel
def success_at_ratio(
    year: Year, ratio: float, beta: float, eis: float, spillover: float, start: float
) -> float:
    """The mean success e on a balanced path where e = ratio * eta*; NaN if there is none."""
    # Faster growth usually raises R by more than A, so an unbounded value means that e is too low.
    unbounded = np.inf if (1 + spillover) / eis > spillover else -np.inf
    lower, upper = 0.0, min(ratio, 1.0)
    e, last, last_excess = start, np.nan, np.nan
    for attempt in range(120):
        growth_z = np.exp(year.sigma_eps**2 / 2) * (1 + np.expm1(year.step) * e)
        gross_rate = growth_z ** ((1 + spillover) / eis) / beta
        free = free_firm(year, gross_rate, growth_z**spillover)[0]
        excess = unbounded if np.isnan(free) else ratio * free - e
        if abs(excess) < 1e-12:
            return e
        if excess > 0:
            lower = e
        else:
            upper = e
        if upper - lower < 1e-15:
            return e if abs(excess) < 1e-9 else np.nan
        if not np.isfinite(last_excess):
            last, last_excess = e - 1, excess + 3
        following = secant_step(last, last_excess, e, excess, lower, upper)
        last, last_excess = e, excess
        e = following if attempt < 12 or attempt % 2 else (lower + upper) / 2
    return np.nan
