"""Seeded business cycles and panels of firms, in levels, with Q = 1 in the year before the first.

Aggregates and firms' rules are first order in the TFP shocks; each firm's own luck is drawn exactly.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from firmkernels.errors import InputError
from firmkernels.models.long_shadows import layout
from firmkernels.models.long_shadows.cycles import Cycles
from firmkernels.models.long_shadows.economy import Economy
from firmkernels.models.long_shadows.episode import ENTRY, GROWTH, OUTPUT, SERIES, WAGE
from firmkernels.models.long_shadows.equilibrium import steady_state
from firmkernels.models.long_shadows.layout import ENTRANT, OLD, POLICY, TOTAL, YEAR, YOUNG
from firmkernels.models.long_shadows.moments import unit_employment, unit_profits
from firmkernels.protocol import Parameter, Point, Unsolved, heartbeat

RULES = [POLICY.active, POLICY.success, POLICY.fixed_cost]
STAY, SUCCESS, FIXED_COST = range(3)
_OPTIONS = (
    Parameter("balanced", False, "keep only firms that produce in every year"),
    Parameter("shocks", True, "draw TFP shocks"),
)


class History(NamedTuple):
    log_tfp: np.ndarray
    series: np.ndarray  # [year, SERIES]
    rules: np.ndarray  # [year, RULES, group, node]


class Firms(NamedTuple):
    name: np.ndarray
    age: np.ndarray
    log_q: np.ndarray
    last_rd: np.ndarray

    def where(self, kept: np.ndarray) -> "Firms":
        return Firms(*(column[kept] for column in self))


def history(cycles: Cycles, shocks: np.ndarray) -> History:
    """From the steady state, with these surprises in log TFP."""

    def summed(response: np.ndarray) -> np.ndarray:
        surprises = shocks.reshape(-1, *[1] * (response.ndim - 1))
        return fftconvolve(surprises, response, axes=0)[: len(shocks)]

    economy = cycles.economy
    rules = cycles.linear(lambda path: np.array(path.policies)[:, RULES])
    return History(
        economy.point["log_tfp"] + summed(economy.point["rho_z"] ** np.arange(cycles.years)),
        cycles.steady + summed(cycles.linear()),
        economy.policy[RULES] + summed(rules),
    )


def simulate(
    point: Point, firms: int, years: int, seed: int, balanced: bool = False, shocks: bool = True
) -> dict[str, np.ndarray]:
    """About `firms` producers a year, starting from the steady state."""
    is_balanced, has_shocks = (item.check(on) for item, on in zip(_OPTIONS, (balanced, shocks), strict=True))
    try:
        cycles = Cycles(steady_state(point))
        cycles.horizon_warning()
    except Unsolved as failure:
        raise InputError(f"there is nothing to simulate: {failure.message}") from None
    rng = np.random.default_rng(seed)
    past = history(cycles, bool(has_shocks) * point["sigma_z"] * rng.standard_normal(years))
    panel = _panel(cycles.economy, past, firms / cycles.economy.totals[TOTAL.firms], rng)
    panel |= {name: path[panel["year"]] for name, path in _aggregates(past).items()}
    return _balanced(panel, years) if is_balanced else panel


def _aggregates(past: History) -> dict[str, np.ndarray]:
    log_index = past.series[:, GROWTH].cumsum()
    levels = {
        name: np.exp(past.series[:, SERIES.index(name)] + log_index)
        for name in ("output", "consumption", "rd")
    }
    return {
        "log_tfp": past.log_tfp,
        "productivity_index": np.exp(log_index),
        **{f"aggregate_{name}": level for name, level in levels.items()},
        "output_growth": np.diff(np.log(levels["output"]), prepend=np.nan),
    }


def _panel(economy: Economy, past: History, scale: float, rng: np.random.Generator) -> dict[str, np.ndarray]:
    point, nodes = economy.point, economy.grid[layout.LOG_Q]
    drifts = np.where(point["fixed_drift"], economy.drift, past.series[:, GROWTH])
    deaths, step = layout.by_age(economy.row, YEAR.death_young), np.log1p(point["step"])
    firms, level, rows = _stationary_firms(economy, scale, rng), 1.0, []
    named = len(firms.name)
    for t, (series, rules) in enumerate(zip(past.series, past.rules, strict=True)):
        heartbeat()
        level *= np.exp(series[GROWTH])
        firms = firms._replace(log_q=firms.log_q - drifts[t])
        firms = firms.where(rng.random(len(firms.name)) < _read(rules[STAY], nodes, firms))
        row = economy.row.copy()
        row[[YEAR.wage, YEAR.demand, YEAR.log_tfp]] = *np.exp(series[[WAGE, OUTPUT]]), past.log_tfp[t]
        columns = _accounts(firms, row, level, *(_read(rule, nodes, firms) for rule in rules))
        rows.append({"firm": firms.name, "year": np.full(len(firms.name), t), **columns})
        success, ageing, death = rng.random((3, len(firms.name)))
        age = np.minimum(firms.age + (ageing < point["ageing"]), OLD)
        log_q = firms.log_q + step * (success < columns["success_chance"])
        firms = Firms(firms.name, age, log_q, columns["xrd"]).where(death >= deaths[firms.age])
        drawn = rng.poisson(scale * np.exp(series[ENTRY]))
        prototypes = rng.normal(point["prototype_mean"], point["prototype_sd"], drawn)
        born = prototypes[rng.random(drawn) < np.interp(prototypes, nodes, rules[SUCCESS, ENTRANT])] + step
        new = Firms(named + np.arange(len(born)), np.full(len(born), YOUNG), born, np.full(len(born), np.nan))
        firms, named = Firms(*map(np.concatenate, zip(firms, new, strict=True))), named + len(born)
    return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}


def _stationary_firms(economy: Economy, scale: float, rng: np.random.Generator) -> Firms:
    """Before year 0's cost draw, with q still over last year's Q."""
    mass = economy.mass.clip(0)
    count = round(scale * mass.sum())
    age, node = np.unravel_index(rng.choice(mass.size, count, p=mass.ravel() / mass.sum()), mass.shape)
    return Firms(
        np.arange(count), age, economy.grid[layout.LOG_Q, node] + economy.drift, np.full(count, np.nan)
    )


def _read(rule: np.ndarray, nodes: np.ndarray, firms: Firms) -> np.ndarray:
    return np.choose(firms.age, [np.interp(firms.log_q, nodes, rule[age]) for age in range(ENTRANT)])


def _accounts(
    firms: Firms, row: np.ndarray, level: float, stay: np.ndarray, chance: np.ndarray, fixed_cost: np.ndarray
) -> dict[str, Any]:
    """Compustat's names, in real terms. `pi` is net of R&D and of the fixed cost that such a producer expects."""
    size, chance = np.exp((row[YEAR.eta] - 1) * firms.log_q), chance.clip(0, 1)
    profit = level * size * unit_profits(row)[firms.age]
    rd = level * size * row[YEAR.rd_cost] * chance ** row[YEAR.rd_curvature]
    with np.errstate(divide="ignore", invalid="ignore"):
        rd_growth = np.log(rd / firms.last_rd)
    return {
        "age_group": firms.age,
        "log_productivity": firms.log_q,
        "sale": row[YEAR.eta] * profit,
        "emp": size * unit_employment(row)[firms.age],
        "xrd": rd,
        "pi": profit - (1 - row[YEAR.subsidy]) * rd - level * fixed_cost / stay,
        "success_chance": chance,
        "rd_growth": np.where(np.isfinite(rd_growth), rd_growth, np.nan),
    }


def _balanced(panel: dict[str, np.ndarray], years: int) -> dict[str, np.ndarray]:
    """In a balanced panel the firm effects of eq. 28 are firms' means, less a constant."""
    kept = np.bincount(panel["firm"])[panel["firm"]] == years
    if not kept.any():
        raise InputError("no firm produces in every year; simulate more firms or fewer years")
    panel = {name: column[kept] for name, column in panel.items()}
    firm = np.unique(panel["firm"], return_inverse=True)[1]
    for name, profit in {"profit": panel["pi"], "margin": panel["pi"] / panel["sale"]}.items():
        effects = np.bincount(firm, profit)
        panel[f"{name}_quartile"] = (
            1.0 + np.searchsorted(np.quantile(effects, [0.25, 0.5, 0.75]), effects)[firm]
        )
    return panel
