"""The firm's problem in net worth x, by an endogenous grid.

    V(x) = max d + E[pi n + (1-pi) gam V(n/gam) + gam L] / R,      d = x - p k - c i + b/R >= 0
    n = margin gam^(1-alpha) k^alpha + resale k - b,               b <= theta k + earnings limit

Nodes lie on two arms that meet where the debt limit goes slack. On the tight arm we choose k and on the slack
arm b/k. The first-order conditions then give m = V'(x) and R&D in closed form, and the budget gives x.

Given `Wedges`, the firm maximises at social prices and pays market ones. Given None, numba compiles that part out.
"""

from functools import cache

import numpy as np

from firmkernels.models.pecking_order.year import CHANCE, GAIN, YIELD, Wedges, Year, make_draws
from firmkernels.numerics.compile import VECTORISE, kernel
from firmkernels.numerics.interpolation import FIRST, hermite, locate

# Rows of a `firm` array. WISH is R&D before its floor at zero, and INTENSITY is k^(1-alpha) on the slack arm.
WORTH, VALUE, SHADOW, CAPITAL, DEBT, WISH, INTENSITY = range(7)
FAILURE, SUCCESS = FIRST, FIRST + 1  # typed, so that numba compiles `outlook` once for both


@kernel
def slack_node(nodes: int) -> int:
    return nodes * 3 // 4


@cache
def make_layout(nodes: int) -> np.ndarray:
    """Each node's place along its arm, from 0 to 1, bunched where the arms meet and near zero capital."""
    kink = slack_node(nodes)
    tight = np.arange(1, kink + 1) / (kink + 1)
    slack = np.linspace(0, 1, nodes - kink)
    return np.concatenate([(1 - (1 - tight) ** 1.6) ** 1.5, slack**2.2])


def first_guess(layout: np.ndarray, year: Year, capital: float, value: float) -> np.ndarray:
    """Every firm valued as if it were free."""
    firm = np.zeros((7, len(layout)))
    firm[WORTH] = np.arange(len(layout))
    firm[VALUE] = firm[WORTH] + value
    firm[SHADOW] = 1.0
    firm[INTENSITY] = capital ** (1 - year.alpha)
    return firm


@kernel(_nrt=False, forceinline=True, fastmath=VECTORISE)
def value_at(firm: np.ndarray, x: float, start: int) -> tuple[float, float, int]:
    """V and m at x, and the interval to start the next search from."""
    top = firm.shape[1] - 1
    if x >= firm[WORTH, top]:
        return firm[VALUE, top] + x - firm[WORTH, top], 1.0, start
    found = locate(firm[WORTH], x, start)
    j, k = np.uint64(found), np.uint64(found + 1)  # unsigned, to spare numba's test for a negative index
    width = firm[WORTH, k] - firm[WORTH, j]
    t = max((x - firm[WORTH, j]) / width, 0.0)
    left, right = firm[SHADOW, j], firm[SHADOW, k]
    return hermite(t, width, firm[VALUE, j], firm[VALUE, k], left, right), left + t * (right - left), found


@kernel(_nrt=False, forceinline=True, fastmath=VECTORISE)
def outlook(
    later: np.ndarray, year: Year, draws: np.ndarray, s: int, y: float, assets: float, near: np.ndarray
) -> tuple[float, float, float]:
    """W_s, E_s[m'] and E_s[m' gam^(1-alpha)], for output k^alpha = y and capital less debt of `assets`."""
    count, survival = draws.shape[1] // 2, 1 - year.exit_next
    worth = shadow = shadow_yield = 0.0
    for j in range(s * count, (s + 1) * count):
        gain, chance = draws[GAIN, j], draws[CHANCE, j]
        n = year.margin * draws[YIELD, j] * y + assets
        value, m, near[j] = value_at(later, n / gain, near[j])
        worth += chance * (year.exit_next * n + gain * (survival * value + year.shadow))
        weight = chance * (year.exit_next + survival * m)
        shadow += weight
        shadow_yield += weight * draws[YIELD, j]
    return worth, shadow, shadow_yield


@kernel(_nrt=False)
def hire(
    firm: np.ndarray, wedges: Wedges, profit: float, assets: float, near: int
) -> tuple[float, float, float, float, int]:
    """A continuing firm's x, V and m, the share that it makes of its output at the market wage, and `near`.

    `profit` is at the market wage w. By eq. 56 it hires as at w (1 + markdown / m), and m depends on the cash left.
    """
    share = wedges.labour_share
    x, last, last_error = profit + assets, 0.0, 0.0
    for attempt in range(40):
        value, m, near = value_at(firm, x, near)
        dearer = 1 + wedges.markdown / m
        made = dearer ** (-share / (1 - share))
        error = profit * made * (1 - share / dearer) / (1 - share) + assets - x
        if not abs(error) > 1e-14 * (profit + abs(assets)):
            break
        slope = (error - last_error) / (x - last) if attempt else -1.0
        last, last_error = x, error
        x -= error / min(slope, -1.0)
    return x, value, m, made, near


@kernel(_nrt=False)
def social_outlook(
    later: np.ndarray,
    year: Year,
    wedges: Wedges,
    draws: np.ndarray,
    s: int,
    y: float,
    k: float,
    b: float,
    near: np.ndarray,
) -> tuple[float, float, float]:
    """What stands for `outlook` at social prices, in the form that the market's first-order conditions take."""
    count, survival, share = draws.shape[1] // 2, 1 - year.exit_next, wedges.labour_share
    assets, leaving = year.resale * k - b, (1 + wedges.markdown) ** (-share / (1 - share))
    worth = shadow = shadow_yield = 0.0
    for j in range(s * count, (s + 1) * count):
        gain, chance, profit = draws[GAIN, j], draws[CHANCE, j], year.margin * draws[YIELD, j] * y
        _, value, m, made, near[j] = hire(later, wedges, profit / gain, assets / gain, near[j])
        bill = profit * made * share / (1 - share) / (1 + wedges.markdown / m)
        staying = gain * value - wedges.markdown * bill
        worth += chance * (
            year.exit_next * (leaving * profit + assets) + survival * staying + gain * year.shadow
        )
        shadow += chance * (year.exit_next + survival * m)
        shadow_yield += chance * draws[YIELD, j] * (year.exit_next * leaving + survival * m * made)
    # Debt is a transfer, so the objective values it at the social rate. Only cash comes at the market's.
    patience, extra = wedges.patience, wedges.patience - 1
    return patience * worth + extra * b, patience * shadow - extra, patience * shadow_yield


@kernel(fastmath=VECTORISE)
def backward(
    later: np.ndarray,
    year: Year,
    wedges: Wedges | None,
    draws: np.ndarray,
    layout: np.ndarray,
    refinements: int,
    firm: np.ndarray,
) -> None:
    """Fill `firm` from next year's. The slack arm's k starts from next year's and is refined at most so often."""
    nodes, alpha, rate = len(layout), year.alpha, year.gross_rate
    kink = slack_node(nodes)
    near = np.empty(draws.shape[1], np.int64)
    pledged = 0.0  # debt allowed per unit of k^alpha: eq. 9 must hold even if R&D fails
    for j in range(len(near)):
        near[j] = kink
        pledged += year.earnings_limit * draws[YIELD, j] * draws[CHANCE, j] * (2 * j < len(near))
    down_payment = year.price * rate - year.theta
    least = (alpha * pledged / down_payment) ** (1 / (1 - alpha))  # below this k, capital pays for itself
    cost = year.rd_price * rate / year.eta0
    waiting = (
        0.0 if wedges is None else year.resale * (wedges.patience - 1)
    )  # capital's gain from the social rate
    correction = 1.0
    for turn in range(nodes):
        node = kink + turn if kink + turn < nodes else nodes - 1 - turn
        intensity = later[INTENSITY, node] * correction
        last = last_error = 0.0
        for attempt in range(refinements + 1):
            if node < kink:
                k = least + layout[node] * (firm[CAPITAL, kink] - least)
                intensity = k ** (1 - alpha)
            else:
                k = intensity ** (1 / (1 - alpha))
            y = k / intensity
            b = year.theta * k + pledged * y
            if node > kink:
                most = firm[DEBT, kink] / firm[CAPITAL, kink]
                b = (most + layout[node] * (year.payout_leverage - most)) * k
            if wedges is None:
                worth0, m0, yield0 = outlook(later, year, draws, FAILURE, y, year.resale * k - b, near)
                worth1, m1, yield1 = outlook(later, year, draws, SUCCESS, y, year.resale * k - b, near)
            else:
                worth0, m0, yield0 = social_outlook(later, year, wedges, draws, FAILURE, y, k, b, near)
                worth1, m1, yield1 = social_outlook(later, year, wedges, draws, SUCCESS, y, k, b, near)
            if node < kink:
                room = year.theta + pledged * alpha / intensity  # db/dk
                product, owed = year.margin * alpha / intensity, year.price * rate - room
                m0 = (product * yield0 + (year.resale - room) * m0 + waiting) / owed
                m1 = (product * yield1 + (year.resale - room) * m1 + waiting) / owed
            odds = (worth1 - worth0 - cost * m0) / (cost * m1)  # eta / (1 - eta), as m is linear in eta
            success = max(odds, 0.0) / (1 + max(odds, 0.0))
            m = m0 + success * (m1 - m0)
            if node < kink:
                break
            mean_yield = yield0 + success * (yield1 - yield0)
            user_cost = m * (year.price * rate - year.resale) - waiting
            error = year.margin * alpha * mean_yield / user_cost - intensity
            slope = (error - last_error) / (intensity - last) if attempt else -1.0
            last, last_error = intensity, error
            intensity -= error / (slope if slope < -0.05 else -1.0)
            if abs(error) < 1e-13 * last:
                break
        if node >= kink and refinements:
            correction = intensity / later[INTENSITY, node]
        wish = (np.log(1 + odds) if odds > 0 else odds) / year.eta0
        firm[WORTH, node] = year.price * k + year.rd_price * max(wish, 0.0) - b / rate
        firm[VALUE, node] = (worth0 + success * (worth1 - worth0)) / rate
        firm[SHADOW, node] = m if node < nodes - 1 else 1.0  # the last firm pays out any more cash
        firm[CAPITAL, node], firm[DEBT, node], firm[WISH, node] = k, b, wish
        firm[INTENSITY, node] = intensity


@kernel
def settle_firm(
    firm: np.ndarray,
    year: Year,
    wedges: Wedges | None,
    rule: np.ndarray,
    layout: np.ndarray,
    tolerance: float,
) -> float:
    """Iterate `firm` in place to its fixed point at constant prices; return the last relative change."""
    draws = make_draws(year, rule)
    earlier = np.empty(firm.shape)
    top, change = len(layout) - 1, np.inf
    for turn in range(4000):
        patient = turn >= 150  # the short cuts below have not worked
        backward(firm, year, wedges, draws, layout, 20 if patient else 0, earlier)
        # The level of V is the one slow mode. Jump to where the richest firm's geometric series ends.
        success = -np.expm1(-year.eta0 * max(earlier[WISH, top], 0.0))
        gain = year.trend * np.exp(year.sigma_eps**2 / 2) * (1 + success * np.expm1(year.step))
        decay = min((1 - year.exit_next) * gain / year.gross_rate, 0.99)
        rise = earlier[VALUE, top] - earlier[WORTH, top] - firm[VALUE, top] + firm[WORTH, top]
        jump = 0.0 if patient else rise * decay / (1 - decay)
        change = 0.0
        for node in range(top + 1):
            earlier[VALUE, node] += jump
            if node >= top // 4:  # poorer firms rest on these, and nothing rests on them
                moved = abs(earlier[VALUE, node] - firm[VALUE, node]) / earlier[VALUE, top]
                change = max(change, moved + abs(earlier[SHADOW, node] / firm[SHADOW, node] - 1))
            for row in range(firm.shape[0]):
                firm[row, node] = earlier[row, node]
        if not np.isfinite(firm[VALUE, top] + firm[VALUE, 0]):
            return np.inf
        if change < tolerance:
            break
    return change


@kernel
def values_on(firm: np.ndarray, worth: np.ndarray) -> np.ndarray:
    """Rows V and m at each net worth."""
    values, near = np.empty((2, len(worth))), FIRST
    for i in range(len(worth)):
        values[0, i], values[1, i], near = value_at(firm, worth[i], near)
    return values
