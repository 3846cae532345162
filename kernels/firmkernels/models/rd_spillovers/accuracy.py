"""The grid's error. The pilot solve, on a far coarser grid, shows it at little cost."""

import math

from firmkernels.models.rd_spillovers.economy import Economy
from firmkernels.models.rd_spillovers.equilibrium import PILOT_GRID
from firmkernels.models.rd_spillovers.market import Totals
from firmkernels.numerics.accuracy import GridCheck
from firmkernels.protocol import Point

_COMPARED = (
    *("output", "capital", "consumption", "firm_mass", "entrants", "entry_resources"),
    *("rd_stock", "log_rd", "rd_spending", "subsidies"),
)
_MOST_GAP = 0.027  # from the pilot to a grid without error; at the defaults it is 0.016
_MOST_DEBT_GAP = 0.07  # debt is net of savings, and the pilot's is far rougher than its other totals
_WIDEST_LOG_CASH, _LEAST_LEVERAGE = 8.0, 0.24


def _finer(point: Point) -> dict[str, float]:
    more = {name: point[name] * 3 // 2 for name in ("cash_nodes", "rd_nodes")}
    return more | {"tolerance": max(point["tolerance"], 1e-6)}


# Half as many nodes again remove less of the error than twice as many would, so the two must agree more closely.
# The two shares count firms on either side of a kink, and converge slowly: they are held to 0.01 and 0.02, not 1%.
GRID = GridCheck(
    _finer,
    "raise cash_nodes and rd_nodes",
    {"top_rd_share": math.inf, "entrant_rd_share": 1.0, "share_without_rd": 2.0},
    agreement=0.004,
)


def is_in_doubt(economy: Economy, pilot: Totals, totals: Totals, margin: float = 1.0) -> bool:
    point, cash = economy.point, economy.cash
    # Two grids can agree by chance, so doubt also a wide span of cash, and debt that savings nearly cancel.
    is_wide = (len(cash) - 1) * math.log(cash[-1] / cash[-2]) > _WIDEST_LOG_CASH
    if is_wide or abs(totals["debt"]) < _LEAST_LEVERAGE * totals["capital"]:
        return True
    # Errors fall with the square of the spacing, so a grid near the pilot's must agree with it more closely.
    left = max(PILOT_GRID[0] / point["rd_nodes"], PILOT_GRID[1] / point["cash_nodes"]) ** 2
    limits = dict.fromkeys(_COMPARED, _MOST_GAP * (1 - left)) | {"debt": _MOST_DEBT_GAP}
    nothing = 1e-9 * totals["output"]
    return not all(
        abs(pilot[name] - totals[name]) < margin * limit * max(abs(totals[name]), nothing)
        for name, limit in limits.items()
    )
