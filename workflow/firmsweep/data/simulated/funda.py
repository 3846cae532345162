"""The simulated firms as WRDS would deliver them, with the quirks of real exports."""

import numpy as np
import pandas as pd

from firmsweep.data.compustat.items import AMOUNTS
from firmsweep.data.simulated.side_files import permno
from firmsweep.data.simulated.world import World

_SHORT_WORDS = {" INTERNATIONAL": " INTL", " MANUFACTURING": " MFG", " LABORATORIES": " LABS"}
_NAME_TAGS = ("", "", "", "", "  -CL A", "/DE", " (THE)")
_NAME_LENGTH = 28


def export_table(world: World) -> pd.DataFrame:
    random = np.random.default_rng([world.seed, 1])
    truth = world.rows()
    firm = pd.factorize(truth["gvkey"])[0]
    messy = ~truth["core"].to_numpy()

    def some_rows(share: float) -> np.ndarray:
        return messy & (random.random(len(truth)) < share)

    def some_firms(share: float) -> np.ndarray:
        return messy & (random.random(world.size) < share)[firm]

    month = truth["month"].to_numpy()
    month = np.where(some_firms(0.05) & (truth["fyear"] >= 1998), np.where(month == 12, 3, 12), month)
    canadian = some_firms(0.08)
    country = np.select([canadian, some_firms(0.04)], ["CAN", "GBR"], "USA")
    rows = pd.DataFrame(
        {
            "GVKEY": truth["gvkey"],
            "LPERMNO": permno(truth["gvkey"]),
            "datadate": _year_ends(truth["fyear"], month),
            "fyear": truth["fyear"],
            **{"indfmt": "INDL", "consol": "C", "popsrc": "D", "datafmt": "STD"},
            "conm": _short_names(truth["conml"], random.choice(_NAME_TAGS, world.size)[firm]),
            "conml": truth["conml"],
            "curcd": np.where(canadian, "CAD", "USD"),
            "fic": country,
            "loc": np.where(some_firms(0.02), "IRL", country),
            "fyr": month,
            "sic": truth["sic"].mask(some_firms(0.01)),
            "sich": truth["sic"].mask(some_rows(0.1) | (truth["fyear"] < 1987)),
            "naics": truth["naics"].mask(some_firms(0.05), truth["naics"].str[:3]).mask(some_firms(0.02)),
            "gind": truth["gind"],
            "naicsh": truth["naics"].mask(some_firms(0.05) & (truth["fyear"] < 2000), "423430"),
        }
    ).join(truth[[item for item in AMOUNTS if item in truth]].round(3))
    rows["naicsh"] = rows["naicsh"].mask(rows["fyear"] < 1985)
    rows["xrd"] = rows["xrd"].mask(some_firms(0.85) & (rows["xrd"] == 0))
    rows["aqc"] = rows["aqc"].mask(some_rows(0.005), -0.5).mask(some_rows(0.2))
    rows["emp"] = rows["emp"].mask(some_rows(0.03))
    rows["sale"] = rows["sale"].mask(some_rows(0.0003), -rows["sale"])
    rows["xrd_fn"] = np.where(some_rows(0.02), "BW", "")

    amounts = [item for item in AMOUNTS if item in rows]
    reported = ~some_rows(0.004)
    funds = rows[some_firms(0.02)].assign(**dict.fromkeys([*amounts, "sic", "sich"], np.nan))
    extras = [
        funds.assign(GVKEY=funds["GVKEY"] + 1, LPERMNO=np.nan),
        rows[reported & some_firms(0.03)].assign(LPERMNO=lambda same: same["LPERMNO"] + 1),
        rows[reported & (rows["sic"] == 6020)].assign(indfmt="FS", sale=np.nan, capx=np.nan),
    ]
    table = pd.concat([rows[reported], *extras]).sort_values(["GVKEY", "datadate"], kind="stable")
    codes = np.where(random.random(len(table)) < 0.05, ".C", "")
    return table.assign(aqc=table["aqc"].astype("str").where(table["aqc"].notna().to_numpy(), codes))


def _year_ends(fyear: pd.Series, month: np.ndarray) -> pd.Series:
    ends = pd.to_datetime({"year": fyear + (month < 6), "month": month, "day": 1}) + pd.offsets.MonthEnd(0)
    return ends.dt.year * 10_000 + ends.dt.month * 100 + ends.dt.day


def _short_names(legal: pd.Series, tags: np.ndarray) -> pd.Series:
    names = legal.str.upper()
    for word, short in _SHORT_WORDS.items():
        names = names.str.replace(word, short)
    return (names + tags).str[:_NAME_LENGTH].str.rstrip()
