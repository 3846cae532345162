"""The rest of the accounts. The channel `cash_flow` adds to income after tax, as a share of assets.

Planted: operations pay for all but the share `dependence` of capital expenditure.
"""

import numpy as np

from firmsweep.data.simulated.world import World

_FIRST_CASH_FLOW_STATEMENT = 1987  # before it, firms report funds from operations


def draw_finances(world: World) -> None:
    random = world.random("accounts")
    world.firms["debt_share"] = random.uniform(0.05, 0.5, world.size) * (random.random(world.size) > 0.08)
    world.firms["dependence"] = 0.7 * (world.fixed("sic") // 100 % 5) - 1.2  # by sector
    profitable = random.uniform(0.04, 0.16, world.size)
    world.firms["margin"] = np.where(world.fixed("unprofitable"), -0.06, profitable)


def keep_accounts(world: World) -> None:
    _balance_sheet(world)
    _income(world)


def _balance_sheet(world: World) -> None:
    def share(name: str, mean: float, sd: float = 0.2) -> np.ndarray:
        return mean * np.exp(world.normal(name, sd))

    # Noise in these two is error in measured capital, which would bias the production function.
    world["dp"] = share("dp", 0.07, sd=0.02) * world["ppegt"]
    world["dpact"] = share("dpact", 0.4, sd=0.02) * world["ppegt"]
    world["ppent"] = world["ppegt"] - world["dpact"]
    world["che"], world["invt"] = share("che", 0.1) * world["sale"], share("invt", 0.12) * world["sale"]
    world["act"] = world["che"] + world["invt"] + share("receivables", 0.12) * world["sale"]
    world["at"] = world["act"] + world["ppent"]
    debt = world.fixed("debt_share") * share("debt", 1.0) * world["at"]
    world["dlc"] = share("dlc", 0.2) * debt
    world["dltt"], world["txdb"] = debt - world["dlc"], 0.02 * world["at"]
    world["falling_due"] = world.uniform("falling due")
    world["dd1"] = world["falling_due"] * world["dlc"]
    world["lct"] = world["dlc"] + 0.1 * world["at"]
    world["lt"] = world["lct"] + world["dltt"] + world["txdb"]
    world["ceq"] = world["seq"] = world["at"] - world["lt"]
    world["csho"] = np.exp(world.fixed("log_scale") - 2)
    world["prcc_f"] = share("value", 1.1) * np.exp(2 * world["productivity"]) * world["at"] / world["csho"]


def _income(world: World) -> None:
    world["revt"], world["ebitda"] = world["sale"], world["oibdp"]
    world["xsga"] = 0.25 * (world["sale"] - world["oibdp"])
    world["cogs"] = world["sale"] - world["oibdp"] - world["xsga"]
    margin = world.fixed("margin") + world.normal("margin", 0.04)
    world["pi"] = margin * world["sale"]
    world["ib"] = world["ni"] = (
        world["pi"] - 0.35 * np.maximum(world["pi"], 0) + world.pull("cash_flow") * world["at"]
    )
    world["dvc"] = 0.3 * np.maximum(world["ib"], 0) * (world.uniform("pays") < 0.8)
    flow = (1 - world.fixed("dependence") + world.normal("working capital", 0.2)) * world["capx"]
    has_statement = world.year >= _FIRST_CASH_FLOW_STATEMENT
    world["oancf"], world["fopt"] = (flow, np.nan) if has_statement else (np.nan, flow)
    buys = (world.uniform("acquires") < 0.15) & ~world.fixed("core")
    world["aqc"] = buys * world.random("aqc").exponential(0.08, world.size) * world["at"]
