"""What Hu (2019) finds around the Great Recession.

Planted: small firms grow faster in 1997-2006 alone, they cut R&D in 2008 and 2009, and firms with debt falling
due exit more often. Cash flow gets a persistent shock, which its lags can instrument.
"""

import numpy as np

from firmsweep.panels.simulated.world import World

ORDER = 15
GROWTH_ON_LOG_EMPLOYMENT = -0.05  # from each of these years to the next
CONVERGENCE_YEARS = range(1997, 2007)
SMALL_FIRMS_LOG_RD = -0.6
RECESSION_YEARS = (2008, 2009)
EXIT_ON_DEBT_DUE = 0.07  # per share of current debt
_CASH_PERSISTENCE, _CASH_SD = 0.9, 0.1


def step(world: World) -> None:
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
