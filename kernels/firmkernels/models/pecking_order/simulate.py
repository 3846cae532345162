"""Seeded panels of firms, in levels, with Z = 1 in year 0."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from firmkernels.errors import InputError
from firmkernels.models.pecking_order.distribution import choices_on
from firmkernels.models.pecking_order.equilibrium import Constrained
from firmkernels.models.pecking_order.moments import SPIKE
from firmkernels.models.pecking_order.parameters import PARAMETERS
from firmkernels.models.pecking_order.pecuniary import NO_FIRM_DETAIL, economy_at, hires_by_cash
from firmkernels.models.pecking_order.transition import find_path, year_of
from firmkernels.models.pecking_order.year import Year, capital_price, entrant_sd_z, profit_scale
from firmkernels.protocol import Change, Parameter, Point, Unsolved, heartbeat

SALES_YEARS = 5  # the paper divides R&D by mean sales over so many past years
HORIZON = 100
_OPTIONS = {
    item.name: item
    for item in (
        Parameter("min_age", 7, "youngest age kept", "[0, 200]"),
        Parameter("start", 10, "year of the surprise", "[0, inf)"),
        Parameter("persistence", 1.0, "its yearly decay", "[0, 1]"),
        Parameter("prices", "equilibrium", "how prices respond", choices=("equilibrium", "fixed")),
    )
}


class Date(NamedTuple):
    """What firms face in one year."""

    point: Point
    wage: float
    firm: np.ndarray
    year: Year
    resale_price: float  # of the capital that they bring into it


@dataclass
class Firms:
    """The state of each slot at the start of a year. Levels are in units of that year's Z."""

    z: np.ndarray  # over its mean
    k: np.ndarray
    b: np.ndarray
    age: np.ndarray


def simulate(
    point: Point,
    firms: int,
    years: int,
    seed: int,
    min_age: int | None = None,
    change: Mapping[str, Any] | None = None,
    start: int = 10,
    persistence: float = 1.0,
    prices: str = "equilibrium",
) -> dict[str, np.ndarray]:
    """`firms` firms a year from the stationary distribution, of which those aged `min_age` or more are kept.

    With `change`, these parameters move by surprise in the year `start`, as in a transition.
    """
    given = (point["min_age"] if min_age is None else min_age, start, persistence, prices)
    options: dict[str, Any] = {
        name: item.check(value) for (name, item), value in zip(_OPTIONS.items(), given, strict=True)
    }
    try:
        if hires_by_cash(point) or (isinstance(change, Mapping) and hires_by_cash({**point, **change})):
            raise Unsolved("invalid", NO_FIRM_DETAIL)
        economy = economy_at(point)
        economy.solve()
        dates = [steady_date(economy)] * (SALES_YEARS + years)
        if change:
            if options["start"] >= years:
                raise InputError(f"the change would start in year {start}, after the panel's last")
            first = SALES_YEARS + options["start"]
            shape = Change(max(HORIZON, years), options["persistence"], prices=options["prices"])
            dates[first:] = _path_dates(point, change, shape)[: len(dates) - first]
    except Unsolved as failure:
        raise InputError(f"there is nothing to simulate: {failure.message}") from None
    rng = np.random.default_rng(seed)
    return _panel(stationary_firms(dates[0], firms, rng), dates, options["min_age"], rng)


def steady_date(economy: Constrained) -> Date:
    return Date(economy.point, economy.accounts.wage, economy.firm, economy.year, economy.year.price)


def stationary_firms(date: Date, count: int, rng: np.random.Generator) -> Firms:
    """Draw each firm's age, and live its life so far."""
    ages = np.sort(rng.geometric(date.year.exit_now, count) - 1)
    firms = _entrants(date.point, date.year, count, rng)
    for age in range(ages[-1]):
        heartbeat()
        older = slice(np.searchsorted(ages, age, "right"), None)
        living = Firms(firms.z[older], firms.k[older], firms.b[older], firms.age[older])
        advance(living, date, act(living, date), rng)
    return firms


def act(firms: Firms, date: Date) -> dict[str, np.ndarray]:
    """This year's accounts and choices."""
    point = date.point
    profit = profit_scale(point, date.wage) * firms.z * (firms.k / firms.z) ** point["alpha"]
    worth = (1 - point["tau"]) * profit + date.resale_price * (1 - point["delta"]) * firms.k - firms.b
    capital, debt, rd = choices_on(date.firm, date.year, worth / firms.z)
    chance = -np.expm1(-date.year.eta0 * rd)
    levels = {"profit": profit, "worth": worth, "capital": capital * firms.z, "debt": debt * firms.z}
    return levels | {"rd": rd * firms.z, "chance": chance}


def advance(firms: Firms, date: Date, acts: Mapping[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """Move `firms` on a year, in place; return whose R&D succeeded."""
    year, count = date.year, len(firms.z)
    succeeded = rng.random(count) < acts["chance"]
    firms.z *= np.exp(year.step * succeeded + year.sigma_eps * rng.standard_normal(count)) / year.growth_z
    firms.k[:], firms.b[:] = (acts[name] / (year.growth_z * year.trend) for name in ("capital", "debt"))
    firms.age += 1
    return succeeded


def _entrants(point: Point, last_year: Year, count: int, rng: np.random.Generator) -> Firms:
    z, k = (rng.lognormal(-(sd**2) / 2, sd, count) for sd in (entrant_sd_z(point), point["entrant_sd_k"]))
    return Firms(z, last_year.entrant_mean * k, np.zeros(count), np.zeros(count, int))


def _path_dates(point: Point, changes: Mapping[str, Any], change: Change) -> list[Date]:
    known = {item.name: item for item in PARAMETERS}
    if not isinstance(changes, Mapping) or set(changes) - set(known):
        raise InputError(f"change must map parameters of pecking_order to new values, not {changes!r}")
    target = {**point, **{name: known[name].check(value) for name, value in changes.items()}}
    episode, path = find_path(point, target, change)
    wages = episode.wages(path.unknowns)
    prices = [episode.old.year.price, *(year_of(path, t).price for t in range(change.years))]
    return [
        Date(
            {name: value[t] if np.ndim(value) else value for name, value in episode.now.items()},
            wages[t],
            path.values[t],
            year_of(path, t),
            prices[t if point["resale_at_cost"] else t + 1],
        )
        for t in range(change.years)
    ]


def _panel(firms: Firms, dates: list[Date], min_age: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    count = len(firms.z)
    names, named = np.arange(count), count
    past_sales = np.full((SALES_YEARS, count), math.nan)
    level, rows = (dates[0].year.growth_z * dates[0].year.trend) ** -SALES_YEARS, []
    for t, date in enumerate(dates):
        heartbeat()
        acts = act(firms, date)
        row = {"firm": names, "year": np.full(count, t - SALES_YEARS)}
        row |= _columns(firms, date, acts, level, past_sales.mean(axis=0))
        past_sales[t % SALES_YEARS] = row["sale"]
        row["success"] = advance(firms, date, acts, rng).astype(float)
        if t >= SALES_YEARS:
            kept = row["age"] >= min_age
            rows.append({name: column[kept] for name, column in row.items()})
        level *= date.year.growth_z * date.year.trend
        gone = np.flatnonzero(rng.random(count) < date.year.exit_next)
        new = _entrants(dates[min(t + 1, len(dates) - 1)].point, date.year, len(gone), rng)
        firms.z[gone], firms.k[gone], firms.b[gone], firms.age[gone] = new.z, new.k, new.b, new.age
        names[gone], past_sales[:, gone] = named + np.arange(len(gone)), math.nan
        named += len(gone)
    return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}


def _columns(
    firms: Firms, date: Date, acts: Mapping[str, np.ndarray], level: float, past_sales: np.ndarray
) -> dict[str, np.ndarray]:
    """Compustat's names for levels, where `ppegt` is capital at the end of the year; then the paper's ratios."""
    point = date.point
    investment = acts["capital"] - (1 - point["delta"]) * firms.k
    return {
        "age": firms.age.copy(),
        "sale": level * acts["profit"] / (1 - point["labour_share"]),
        "ppegt": level * acts["capital"],
        "capx": level * investment,
        "xrd": level * acts["rd"],
        "ebitda": level * (acts["profit"] - acts["rd"]),
        "emp": acts["profit"] / ((1 - point["labour_share"]) * date.wage) * (point["labour_share"] or 1.0),
        "dltt": level * np.maximum(acts["debt"], 0),
        "dlc": np.zeros(len(firms.z)),
        "che": level * np.maximum(-acts["debt"], 0),
        "at": level * acts["capital"],
        "net_worth": level * acts["worth"],
        "capital": level * firms.k,
        "log_capital": np.log(level * firms.k),
        "log_productivity": np.log(firms.z),
        "investment_rate": investment / firms.k,
        "spike": (investment >= SPIKE * firms.k).astype(float),
        "rd_sales": level * acts["rd"] / past_sales,
        "cash_flow": acts["profit"] / firms.k,
        "leverage": firms.b / firms.k,
        "success_chance": acts["chance"],
        "tax_price": np.full(len(firms.z), capital_price(point) / (1 - point["tau"])),
    }
