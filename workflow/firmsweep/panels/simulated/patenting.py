"""The simulated firms' patents, as PatentsView would know them.

Planted: the share of internal patents is a Tobit with limits 0 and 1 and a firm effect. It falls with last
year's cash flow times the sector's external dependence, more so in 2007-2009, and rises in small firms from 2007.
"""

from functools import lru_cache

import numpy as np
import pandas as pd

from firmsweep.panels.simulated.world import World

SHARE_ON_CASH_FLOW = -0.4
SHARE_ON_CASH_FLOW_IN_CRISIS = -0.3
SMALL_FIRMS_SHARE_AFTER_2007 = 0.1
CITATIONS = 5  # of a patent that cites anything
_EXTRA_PATENTS = 8  # beyond a year's patents in the KPSS file, so that a share is nearly continuous
_MEAN_SHARE, _FIRM_SD, _ERROR_SD = 0.22, 0.1, 0.15


@lru_cache(maxsize=1)
def firm_patents(world: World) -> pd.DataFrame:
    """A row a patent, by firm and filing year, with the `cites` that it makes and how many are the firm's `own`."""
    random = np.random.default_rng([world.seed, 3])
    years = _firm_years(world, random)
    internal = np.floor(years["share"].clip(0, 1) * years["count"] + random.random(len(years)))
    internal = np.maximum(internal, years["share"] > 0)  # rounding must not censor a positive share
    patents = years.assign(internal=internal).loc[years.index.repeat(years["count"])]
    is_internal = patents.groupby(level=0).cumcount() < patents["internal"]
    own = np.where(
        is_internal, random.integers(3, CITATIONS + 1, len(patents)), random.binomial(2, 0.15, len(patents))
    )
    # A few patents from before it lists give a firm something of its own to cite.
    early = world.firms[world.firms["gvkey"].isin(years["gvkey"])]
    early = pd.DataFrame({"gvkey": early["gvkey"], "fyear": early["entry_year"] - 1, "cites": 0, "own": 0})
    parts = [
        early.loc[early.index.repeat(CITATIONS)],
        patents[["gvkey", "fyear"]].assign(cites=CITATIONS, own=own),
    ]
    return pd.concat(parts).sort_values(["gvkey", "fyear"], kind="stable", ignore_index=True)


def _firm_years(world: World, random: np.random.Generator) -> pd.DataFrame:
    rows = world.rows()
    cash = (
        ((rows["ib"] + rows["dp"]) / rows["at"]).groupby(rows["gvkey"]).shift()
    )  # the true history has no gaps
    slope = SHARE_ON_CASH_FLOW + SHARE_ON_CASH_FLOW_IN_CRISIS * rows["fyear"].between(2007, 2009)
    is_small = rows["emp"] < rows["emp"][rows["fyear"] == 2003].median()
    share = (
        random.normal(_MEAN_SHARE, _FIRM_SD, world.size)[pd.factorize(rows["gvkey"])[0]]
        + (slope * rows["dependence"] * cash).fillna(0)
        + SMALL_FIRMS_SHARE_AFTER_2007 * (is_small & (rows["fyear"] >= 2007))
        + random.normal(0, _ERROR_SD, len(rows))
    )
    years = rows[["gvkey", "fyear"]].assign(share=share, count=rows["patents"].astype(int) + _EXTRA_PATENTS)
    return years[rows["patents"] > 0]
