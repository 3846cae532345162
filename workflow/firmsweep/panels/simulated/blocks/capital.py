"""Capital and investment. Channels: `spike` (its probability) and `investment_rate` (its mean).

Planted: last year's R&D over sales raises the chance of a spike, and the mean investment rate falls with
capital and with the tax price of investment.
"""

import numpy as np

from firmsweep.panels.simulated.world import World

ORDER = 40
SPIKE_ON_RD = 1.1
INVESTMENT_ON_LOG_CAPITAL = -0.03
INVESTMENT_ON_TAX_PRICE = -0.4
_SPIKE_RATE, _QUIET_RATE, _RETIREMENT = 0.1, 0.09, 0.08


def setup(world: World) -> None:
    world.firms["log_scale"] = 4.5 + world.normal("scale", 1.5) + world.fixed("core")
    world.firms["first_capital"] = np.exp(world.fixed("log_scale") - 1.5 * world.uniform("first capital"))


def step(world: World) -> None:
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
