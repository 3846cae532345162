"""What a firm starts the year with, for later blocks to use.

`capital` and `rd_stock` are in 1990 dollars, and `size` is log capital less the firm's long-run scale.
"""

import numpy as np

from firmsweep.panels.simulated.world import World

ORDER = 10
RD_DEPRECIATION = 0.15


def step(world: World) -> None:
    world["capital"] = world.past("real_capital", world.fixed("first_capital"))
    world["size"] = np.log(world["capital"]) - world.fixed("log_scale")
    world["rd_stock"] = (1 - RD_DEPRECIATION) * world.past("rd_stock") + world.past("real_rd")
