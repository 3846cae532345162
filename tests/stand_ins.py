"""Invented files in the layouts of the public data that the project may not ship. No number here is real."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd

AGES = ["a) 0", "b) 1", "c) 2", "d) 3", "e) 4", "f) 5", "g) 6 to 10", "h) 11 to 15", "i) 16 to 20"]
AGES += ["j) 21 to 25", "k) 26+", "l) Left Censored"]
_YOUNGEST = [0, 1, 2, 3, 4, 5, 6, 11, 16, 21, 26, 1]  # the years after 1977 from which each age is known


def write_all(folder: Path) -> Path:
    for write in (_series, _industries, _patents, _business_dynamics):
        write(folder)
    return folder


def _series(folder):
    months = pd.date_range("2010-01-01", "2025-12-01", freq="MS")
    cpi = pd.Series(200 * 1.002 ** np.arange(len(months)), months).round(3).mask(months == "2025-10-01")
    cpi.rename("CPIAUCSL").rename_axis("observation_date").to_csv(folder / "CPIAUCSL.csv")
    years = np.arange(2008, 2025)
    macro = {"year": years, "cpi": cpi.groupby(months.year).mean().reindex(years).round(3).to_numpy()}
    macro |= {"gdp_deflator": years - 1917.0, "nonres_investment_price": 100 + (years - 2017) / 2}
    pd.DataFrame(macro | {"average_wage": 20 * years}).to_csv(folder / "us_macro_annual.csv", index=False)
    (folder / "bonus_depreciation.csv").write_text(
        "start,end,bonus_rate\n2001-09-11,2003-05-05,0.3\n2003-05-06,2004-12-31,0.5\n2008-01-01,2010-09-08,0.5\n"
        "2010-09-09,2011-12-31,1\n2012-01-01,2017-09-27,0.5\n2017-09-28,2022-12-31,1\n2023-01-01,2023-12-31,0.8\n"
        "2024-01-01,2024-12-31,0.6\n"
    )


def _industries(folder):
    codes = {"bea_code": ["111CA", "211", "321", "3361MV"], "industry": ["Farms", "Oil, gas", "Wood", "Cars"]}
    industries = pd.DataFrame(codes | {"sector": ["11", "21", "31-33", "31-33"]})
    output = industries.merge(pd.DataFrame({"year": range(1995, 1999)}), how="cross")
    output = output.assign(gross_output=100 + 7 * output.index, spliced=(output["year"] < 1997).astype(int))
    output.to_csv(folder / "bea_gross_output.csv", index=False)
    prefixes = industries.assign(naics_prefix=[111, 211, 321, 3361])[["naics_prefix", "bea_code", "sector"]]
    prefixes.to_csv(folder / "naics_to_bea.csv", index=False)
    pd.DataFrame(codes | {"z0": [0.81, 0.82, 0.83, 0.84]}).to_csv(
        folder / "depreciation_pv_approx.csv", index=False
    )


def _patents(folder):
    def older(name, /, **columns):
        path = folder / f"patentsview_legacy_{name}.tsv"
        pd.DataFrame(columns).to_csv(path, sep="\t", index=False, quoting=csv.QUOTE_NONNUMERIC)

    ids = [str(10_000_000 + number) for number in range(9)]
    text = {"date": "2018-01-02", "abstract": 'A "lid", which; opens', "title": "Lid"}
    older(
        "patent",
        id=ids,
        type="utility",
        number=ids,
        country="US",
        **text,
        kind="B2",
        num_claims=3,
        withdrawn=0,
    )
    pairs = {"patent_id": ["5000001", "D600002", *ids[2:]], "citation_id": ["4000001", "D500002", *ids[:-2]]}
    older("uspatentcitation", uuid="00a1", **pairs, date="1990-01-01", name="Doe", kind="", sequence=range(9))
    names = [
        "COGNEX CORPORATION",
        "Cognex Corp.",
        "Johnson and Johnson",
        "General Motors Company",
        "TRW Inc.",
    ]
    names += [
        "Emerson Electric Co.",
        "Blue Corning Limited",
        "Lid Research and Engineering, Inc.",
        "Deckel GmbH",
    ]
    held = {"patent_id": ids, "assignee_sequence": 0, "organization": names, "assignee_type": [2] * 8 + [3]}
    pd.DataFrame(held).to_csv(folder / "patentsview_assignee_sample.csv", index=False)


def _business_dynamics(folder):
    """Cells by year, sector and age. (X) marks ages that cannot yet be known, and the deaths of new firms."""
    cells = pd.MultiIndex.from_product(
        [range(1978, 2020), ["31-33", "51"], AGES], names=["year", "sector", "fage"]
    )
    rows, random = cells.to_frame(index=False), np.random.default_rng(0)
    age = rows["fage"].map(AGES.index).to_numpy()
    group = np.searchsorted([6, 7], age, side="right")
    firms = (random.uniform(0.8, 1.2, len(age)) * np.where(group, 30_000, 12_000)).round()
    size = (
        np.array([12, 19, 55])[group]
        * random.uniform(0.9, 1.1, len(age))
        * np.where(rows["sector"] == "51", 2, 1)
    )
    deaths = np.array([0.15, 0.08, 0.05])[group] * random.uniform(0.8, 1.2, len(age)) * firms
    counts = pd.DataFrame(
        {"firms": firms, "estabs": 1.2 * firms, "emp": size * firms, "firmdeath_firms": deaths}
    )
    counts = counts.astype(int).astype(str)
    counts.loc[age == 0, "firmdeath_firms"] = "(X)"
    counts[rows["year"] < 1977 + np.array(_YOUNGEST)[age]] = "(X)"
    counts.loc[900, "firmdeath_firms"] = "(D)"
    rows.join(counts).to_csv(folder / "bds_sector_by_age.csv", index=False)
