"""R&D in the productivity process.

Planted: with x = log(1 + the R&D stock in billions of 2012 dollars), productivity's innovation gains
x (RD_LINEAR + RD_SQUARE x + SPILLOVER mean x). Each firm also hires more or less than its productivity warrants,
for good, without which labour's elasticity would not be identified.
"""

import numpy as np
import pandas as pd

from firmsweep.panels.simulated.blocks.economy import INDUSTRIES
from firmsweep.panels.simulated.blocks.stocks import RD_DEPRECIATION
from firmsweep.panels.simulated.world import World

ORDER = 16
RD_LINEAR, RD_SQUARE, SPILLOVER = 0.045, -0.005, -0.12
_HIRING_SD = 0.4
_NET_OVER_GROSS = 0.6
# Invented pairs of SIC and GICS industry codes. The others get their SIC code, padded.
_GICS = {1311: 101020, 2043: 151010, 3674: 453010, 3531: 101010, 2834: 352020}


def setup(world: World) -> None:
    world.firms["hiring_habit"] = world.normal("hiring habit", _HIRING_SD)
    world.firms["gind"] = world.firms["sic"].map(lambda sic: _GICS.get(sic, 600_000 + sic))


def step(world: World) -> None:
    prices = world.macro["investment_price"] / world.macro.at[2012, "investment_price"]
    was_listed = world.past("present") > 0
    spending = was_listed * world.past("xrd") / prices.get(world.year - 1, 1.0) / 1000
    world["knowledge"] = (1 - RD_DEPRECIATION) * world.past("knowledge") + spending
    x = np.log1p(world["knowledge"])
    is_listed = was_listed | (world.fixed("entry_year") == world.year)
    world.push("productivity", x * (RD_LINEAR + RD_SQUARE * x + SPILLOVER * x[is_listed].mean()))
    world.push("log_employment", world.fixed("hiring_habit"))


def capital_ratios_file(world: World, name: str) -> pd.DataFrame:
    """Net book value times this, over the price of investment, is true capital up to a constant and noise."""
    relative = world.macro["investment_price"] / world.macro["cpi"]
    ratios = (relative / relative[2012] / _NET_OVER_GROSS).round(4).rename("ratio").reset_index()
    return INDUSTRIES["naics"].str[:3].drop_duplicates().to_frame().merge(ratios, how="cross")
