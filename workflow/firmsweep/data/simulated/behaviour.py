"""What the simulated firms do in a year, with the effects that are planted in it.

To plant an effect, `world.push` it to the channel of a function that runs later in the year.
"""

import numpy as np

from firmsweep.data.simulated.world import World

RD_DEPRECIATION = 0.15

CAPITAL_ELASTICITY = 0.3
LABOUR_ELASTICITY = 0.6
PERSISTENCE = 0.7
_LOG_LEVEL = 3.0
_MATERIALS_PER_VALUE_ADDED = 1.2

RD_ACTIVITY_ON_LOG_CAPITAL = 0.15  # among the firms that do R&D in some years
RD_SALES_ON_TAX_PRICE = -0.25  # in years with R&D
RD_ON_OUTPUT = {"unprofitable": 2.2, "profitable": 0.5}
PATENTING_ON_LOG_CAPITAL = 0.06
LOG_VALUE_ON_LOG_CAPITAL = 0.5

SPIKE_ON_RD = 1.1
INVESTMENT_ON_LOG_CAPITAL = -0.03
INVESTMENT_ON_TAX_PRICE = -0.4
_SPIKE_RATE, _QUIET_RATE, _RETIREMENT = 0.1, 0.09, 0.08

GROWTH_ON_LOG_EMPLOYMENT = -0.05  # from each of these years to the next
CONVERGENCE_YEARS = range(1997, 2007)
SMALL_FIRMS_LOG_RD = -0.6
RECESSION_YEARS = (2008, 2009)
EXIT_ON_DEBT_DUE = 0.07  # per share of current debt
_CASH_PERSISTENCE, _CASH_SD = 0.9, 0.1

RD_LINEAR, RD_SQUARE, SPILLOVER = 0.045, -0.005, -0.12
_HIRING_SD = 0.4
# Invented pairs of SIC and GICS industry codes. The others get their SIC code, padded.
_GICS = {1311: 101020, 2043: 151010, 3674: 453010, 3531: 101010, 2834: 352020}


def open_stocks(world: World) -> None:
    """What a firm starts the year with, for later blocks to use.

    `capital` and `rd_stock` are in 1990 dollars, and `size` is log capital less the firm's long-run scale.
    """
    world["capital"] = world.past("real_capital", world.fixed("first_capital"))
    world["size"] = np.log(world["capital"]) - world.fixed("log_scale")
    world["rd_stock"] = (1 - RD_DEPRECIATION) * world.past("rd_stock") + world.past("real_rd")


def produce(world: World) -> None:
    """Value added, labour and sales. Channels: `productivity` (its innovation) and `log_employment`.

    Planted: value added is Cobb-Douglas in capital and labour, with AR(1) productivity. Labour also answers to a
    persistent shock to the firm's own cost of hiring, and materials are proportional to planned value added.
    """
    innovation = world.normal("productivity", 0.05) + world.pull("productivity")
    world["productivity"] = PERSISTENCE * world.past("productivity") + innovation
    world["hiring_cost"] = 0.7 * world.past("hiring_cost") + world.normal("hiring cost", 0.05)
    potential = _LOG_LEVEL + world["productivity"] + CAPITAL_ELASTICITY * np.log(world["capital"])
    real_wage = world.series("wage") / 1000 / world.series("prices")  # millions per thousand employees
    demand = (potential + np.log(0.5 / real_wage) - world["hiring_cost"]) / (1 - LABOUR_ELASTICITY)
    world["emp"] = np.exp(demand + world.pull("log_employment"))

    planned = np.exp(potential) * world["emp"] ** LABOUR_ELASTICITY * world.series("prices")
    value_added = planned * np.exp(world.normal("output", 0.04))
    world["sale"] = value_added + _MATERIALS_PER_VALUE_ADDED * planned
    world["oibdp"] = value_added - world["emp"] * world.series("wage") / 1000


def draw_researchers(world: World) -> None:
    world.firms["researcher"] = world.fixed("core") | (world.uniform("researcher") < 0.5)
    world.firms["rd_intensity"] = 0.03 + 0.07 * world.uniform("intensity")
    world.firms["patenting"] = 0.2 + 0.25 * world.fixed("researcher") + 0.1 * world.uniform("patenting")


def do_research(world: World) -> None:
    """R&D and patents. Channels: `log_rd` and `patenting` (its probability).

    Planted: larger firms do R&D and patent more often, and their patents are worth more. R&D over sales falls
    with the tax price of investment. R&D follows the sector's cycle, most of all in unprofitable firms.
    """
    chance = 0.65 + RD_ACTIVITY_ON_LOG_CAPITAL * world["size"]
    active = world.fixed("core") | (world.fixed("researcher") & (world.uniform("active") < chance))
    response = np.where(world.fixed("unprofitable"), RD_ON_OUTPUT["unprofitable"], RD_ON_OUTPUT["profitable"])
    swing = np.exp(response * world["cycle"] + world.normal("rd", 0.2) + world.pull("log_rd"))
    intensity = (world.fixed("rd_intensity") + RD_SALES_ON_TAX_PRICE * world["tax_price_change"]) * swing
    first_sales = world.history["sale"][0]
    world["rd_sales"] = active * intensity
    world["xrd"] = world["rd_sales"] * np.mean(
        [world.past("sale", first_sales, lag) for lag in range(1, 6)], axis=0
    )
    world["real_rd"] = world["xrd"] / world.series("prices") * (world.year >= world.fixed("entry_year"))

    chance = world.fixed("patenting") + PATENTING_ON_LOG_CAPITAL * world["size"] + world.pull("patenting")
    count = 1 + world.random("patent count").poisson(1.0, world.size)
    world["patents"] = count * (world.uniform("patents") < chance)
    log_value = LOG_VALUE_ON_LOG_CAPITAL * np.log(world["capital"]) - 1 + world.normal("patent value", 0.6)
    world["patent_value"] = np.exp(log_value)


def draw_scales(world: World) -> None:
    world.firms["log_scale"] = 4.5 + world.normal("scale", 1.5) + world.fixed("core")
    world.firms["first_capital"] = np.exp(world.fixed("log_scale") - 1.5 * world.uniform("first capital"))


def invest(world: World) -> None:
    """Capital and investment. Channels: `spike` (its probability) and `investment_rate` (its mean).

    Planted: last year's R&D over sales raises the chance of a spike, and the mean investment rate falls with
    capital and with the tax price of investment.
    """
    chance = np.minimum(_SPIKE_RATE + SPIKE_ON_RD * world.past("rd_sales") + world.pull("spike"), 0.8)
    shift = INVESTMENT_ON_LOG_CAPITAL * world["size"] + INVESTMENT_ON_TAX_PRICE * world["tax_price_change"]
    # Only quiet years move, and never past 0.2, which leaves the chance of a spike as planted.
    quiet = (
        _QUIET_RATE + (shift + world.pull("investment_rate")) / (1 - chance) + world.normal("quiet", 0.015)
    )
    spike = 0.201 + world.random("spike size").exponential(0.11, world.size)
    rate = np.where(world.uniform("spike") < chance, spike, np.clip(quiet, 0.002, 0.198))

    before = world.past("ppegt", world.fixed("first_capital") * world.series("prices"))
    world["capx"] = rate * before
    # Firms start to grow when they list.
    is_listed = world.year >= world.fixed("entry_year")
    world["ppegt"] = np.where(
        is_listed, before * (1 - _RETIREMENT + rate), world.fixed("first_capital") * world.series("prices")
    )
    world["real_capital"] = world["ppegt"] / world.series("prices")


def meet_frictions(world: World) -> None:
    """What Hu (2019) finds around the Great Recession.

    Planted: small firms grow faster in 1997-2006 alone, they cut R&D in 2008 and 2009, and firms with debt falling
    due exit more often. Cash flow gets a persistent shock, which its lags can instrument.
    """
    size = np.log(world.past("emp", 1.0))
    gap = size - np.median(size)
    converges = world.year - 1 in CONVERGENCE_YEARS
    world["convergence"] = world.past("convergence") + converges * GROWTH_ON_LOG_EMPLOYMENT * gap
    world.push("log_employment", world["convergence"])
    world.push("exit", EXIT_ON_DEBT_DUE * (world.past("falling_due", 0.5) - 0.5))

    is_small = (gap < 0) & ~world.fixed("core")  # core firms keep the R&D cycle that is planted elsewhere
    world.push("log_rd", SMALL_FIRMS_LOG_RD * is_small * (world.year in RECESSION_YEARS))
    world["cash_shock"] = _CASH_PERSISTENCE * world.past("cash_shock") + world.normal("cash shock", _CASH_SD)
    world.push("cash_flow", world["cash_shock"])


def draw_hiring_habits(world: World) -> None:
    world.firms["hiring_habit"] = world.normal("hiring habit", _HIRING_SD)
    world.firms["gind"] = world.firms["sic"].map(lambda sic: _GICS.get(sic, 600_000 + sic))


def spill_over(world: World) -> None:
    """R&D in the productivity process.

    Planted: with x = log(1 + the R&D stock in billions of 2012 dollars), productivity's innovation gains
    x (RD_LINEAR + RD_SQUARE x + SPILLOVER mean x). Each firm also hires more or less than its productivity warrants,
    for good, without which labour's elasticity would not be identified.
    """
    prices = world.macro["investment_price"] / world.macro.at[2012, "investment_price"]
    was_listed = world.past("present") > 0
    spending = was_listed * world.past("xrd") / prices.get(world.year - 1, 1.0) / 1000
    world["knowledge"] = (1 - RD_DEPRECIATION) * world.past("knowledge") + spending
    x = np.log1p(world["knowledge"])
    is_listed = was_listed | (world.fixed("entry_year") == world.year)
    world.push("productivity", x * (RD_LINEAR + RD_SQUARE * x + SPILLOVER * x[is_listed].mean()))
    world.push("log_employment", world.fixed("hiring_habit"))
