"""Value added, labour and sales. Channels: `productivity` (its innovation) and `log_employment`.

Planted: value added is Cobb-Douglas in capital and labour, with AR(1) productivity. Labour also answers to a
persistent shock to the firm's own cost of hiring, and materials are proportional to planned value added.
"""

import numpy as np

from firmsweep.panels.simulated.world import World

ORDER = 20
CAPITAL_ELASTICITY = 0.3
LABOUR_ELASTICITY = 0.6
PERSISTENCE = 0.7
_LOG_LEVEL = 3.0
_MATERIALS_PER_VALUE_ADDED = 1.2


def step(world: World) -> None:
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
