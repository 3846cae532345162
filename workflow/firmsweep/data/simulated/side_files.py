"""The simulated macro series, patents and links, each in the layout of the real file."""

import numpy as np
import pandas as pd

from firmsweep.data.inputs.catalogue import SERIES
from firmsweep.data.simulated.economy import INDUSTRIES
from firmsweep.data.simulated.world import YEARS, World

_RELISTING_YEAR = 1996  # every tenth firm gets a new permno at its start
_NET_OVER_GROSS = 0.6


def permno(gvkey: pd.Series) -> pd.Series:
    return 10_000 + gvkey


def series_file(world: World, name: str) -> pd.DataFrame:
    """The CPI by month as FRED gives it, and the others as tidy tables."""
    if name != "cpi":
        return world.macro[name].round(4).reset_index()
    months = pd.date_range(f"{YEARS[0]}-01-01", f"{YEARS[-1]}-12-01", freq="MS")
    values = np.outer(world.macro[name], 1 + 0.003 * (np.arange(12) - 5.5)).ravel()
    return pd.DataFrame({"observation_date": months.strftime("%Y-%m-%d"), SERIES[name][1]: values.round(3)})


def gross_output_file(world: World, name: str) -> pd.DataFrame:
    trend = 500_000 * world.macro["prices"] * np.exp(0.02 * (YEARS - 1990))
    output = np.exp(world.tables["cycles"]).mul(trend, axis=0).round()
    return output.reset_index().melt("year", var_name="sector", value_name="gross_output")


def value_added_file(world: World, name: str) -> pd.DataFrame:
    sectors = INDUSTRIES.dropna().assign(sic2=INDUSTRIES["sic"] // 100).set_index("sic2")["sector"]
    levels = (100 * np.exp(world.tables["cycles"][sectors])).round(3).set_axis(sectors.index, axis=1)
    return levels.reset_index().melt("year", value_name="value_added")


def depreciation_file(world: World, name: str) -> pd.DataFrame:
    return pd.DataFrame({"naics": INDUSTRIES["naics"].str[:4], "z0": INDUSTRIES["z0"]})


def kpss_file(world: World, name: str) -> pd.DataFrame:
    random = np.random.default_rng([world.seed, 2])
    rows = world.rows()[["gvkey", "fyear", "patents", "patent_value"]]
    rows = rows.loc[rows.index.repeat(rows["patents"].astype(int))].reset_index(drop=True)
    new_year = pd.to_datetime({"year": rows["fyear"], "month": 1, "day": 1})
    filed = new_year + pd.to_timedelta(random.integers(0, 365, len(rows)), unit="D")
    issued = filed + pd.to_timedelta(random.integers(300, 1200, len(rows)), unit="D")
    relisted = _relists(rows["gvkey"]) & (issued.dt.year >= _RELISTING_YEAR)
    return pd.DataFrame(
        {
            "patent_num": 3_500_000 + issued.rank(method="first").astype(int),
            "permno": permno(rows["gvkey"]) + 2 * relisted,
            "issue_date": _month_first(issued),
            "filing_date": _month_first(filed).mask(random.random(len(rows)) < 0.002),
            "xi_nominal": (rows["patent_value"] * rows["fyear"].map(world.macro["prices"])).round(5),
            "xi_real": rows["patent_value"].round(5),
            "cites": random.poisson(8, len(rows)),
        }
    ).sort_values("patent_num")


def links_file(world: World, name: str) -> pd.DataFrame:
    gvkey = world.firms["gvkey"]
    links = pd.DataFrame({"gvkey": gvkey, "LINKPRIM": "P", "LINKTYPE": "LC", "LPERMNO": permno(gvkey)})
    links = links.assign(LINKDT="19600101", LINKENDDT="E")
    later = links[_relists(gvkey)].assign(LINKDT=f"{_RELISTING_YEAR}0101", LPERMNO=permno(gvkey) + 2)
    links.loc[_relists(gvkey), "LINKENDDT"] = f"{_RELISTING_YEAR - 1}1231"
    return pd.concat([links, later]).sort_values("gvkey", kind="stable")


def _relists(gvkey: pd.Series) -> pd.Series:
    return gvkey % 10 == 0


def _month_first(dates: pd.Series) -> pd.Series:
    positions, distinct = pd.factorize(dates)
    return pd.Series(distinct.strftime("%m/%d/%Y")[positions], dates.index)


def capital_ratios_file(world: World, name: str) -> pd.DataFrame:
    """Net book value times this, over the price of investment, is true capital up to a constant and noise."""
    relative = world.macro["investment_price"] / world.macro["cpi"]
    ratios = (relative / relative[2012] / _NET_OVER_GROSS).round(4).rename("ratio").reset_index()
    return INDUSTRIES["naics"].str[:3].drop_duplicates().to_frame().merge(ratios, how="cross")
