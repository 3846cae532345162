"""R&D and patents. Channels: `log_rd` and `patenting` (its probability).

Planted: larger firms do R&D and patent more often, and their patents are worth more. R&D over sales falls
with the tax price of investment. R&D follows the sector's cycle, most of all in unprofitable firms.
"""

import numpy as np

from firmsweep.panels.simulated.world import World

ORDER = 30
RD_ACTIVITY_ON_LOG_CAPITAL = 0.15  # among the firms that do R&D in some years
RD_SALES_ON_TAX_PRICE = -0.25  # in years with R&D
RD_ON_OUTPUT = {"unprofitable": 2.2, "profitable": 0.5}
PATENTING_ON_LOG_CAPITAL = 0.06
LOG_VALUE_ON_LOG_CAPITAL = 0.5


def setup(world: World) -> None:
    world.firms["researcher"] = world.fixed("core") | (world.uniform("researcher") < 0.5)
    world.firms["rd_intensity"] = 0.03 + 0.07 * world.uniform("intensity")
    world.firms["patenting"] = 0.2 + 0.25 * world.fixed("researcher") + 0.1 * world.uniform("patenting")


def step(world: World) -> None:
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
