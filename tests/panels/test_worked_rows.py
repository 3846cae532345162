"""One row of each recipe, worked out from the paper's definitions in every column, while prices move."""

from math import log, log1p
from statistics import mean, stdev

import numpy as np
import pandas as pd
import pytest
import yaml
from tests.panels.studies import run_study
from tests.patents.files import save, tables

from firmsweep.data.panel import open_panel
from firmsweep.papers.catalogue import recipe_names


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, **columns):
    pd.DataFrame(columns).to_csv(f"{name}.csv", index=False)


def cleaned(recipe, firms, **options):
    (export := pd.concat(map(pd.DataFrame, firms))).to_csv("funda.csv", index=False)
    entry = {"path": "funda.csv", "inputs": ".", "recipe": recipe, "options": options}
    return export, open_panel(run_study(yaml.safe_dump({"panels": {"it": entry}})).output("panels", "it"))


def assert_row(recipe, firms, key, expected, **options):
    """`expected` must hold every column that the recipe adds."""
    export, panel = cleaned(recipe, firms, **options)
    row = panel.frame.set_index(["firm", "year"]).loc[key].drop([*export, "reports_in_year"])
    assert not panel.about.lacking
    assert row.to_dict() == pytest.approx(expected, rel=1e-9)


def standardised(values):
    """The second of them."""
    return (values[1] - mean(values)) / stdev(values)


def test_every_recipe_has_its_row():
    assert all(f"test_{name}" in globals() for name in recipe_names())


def test_example():
    firms = [
        {
            "gvkey": 1,
            "fyear": range(1991, 1996),
            "capital": [50, 80, 100, 90, 400],
            "employment": [2, 3, 4, 7, 9],
        }
    ]
    # 1991 has no year before, and 1995's rate is above 1.
    expected = {"lagged_capital": 80, "investment_rate": 100 / 80 - 1 + 0.08, "employment_growth": 7 / 4 - 1}
    expected["log_capital"] = standardised([log(50), log(80), log(100)])
    assert_row("example", firms, ("000001", 1993), expected)


def test_pecking_order():
    t = np.arange(15)  # the row is that of 2004, where t is 10; the sample is 2003-2005
    spikes = np.isin(1994 + t, [2000, 2002, 2005, 2006])
    items = {"fyear": 1994 + t, "fic": "USA", "sic": 3571, "naics": 334111, "aqc": 0}
    items |= {"sale": 100 + 10 * t, "ppegt": 200 + 20 * t, "capx": np.where(spikes, 120, 9 + t), "xrd": 2 + t}
    items |= {"at": 500 + 10 * t, "act": 150 + 5 * t, "che": 30 + t, "dlc": 5 + t, "dltt": 60 + 2 * t}
    items |= {"ebitda": 40 + 3 * t, "oibdp": 1, "emp": 2 + t / 2}
    bank = items | {"gvkey": 2, "sic": 6020, "ppegt": 900, "capx": 1}  # must enter no mean
    # Over their level of 1990, prices are 1.6 in 2002, 1.65 in 2003 and 1.7 in 2004.
    write("cpi", year=range(1990, 2009), cpi=80 + 4 * np.arange(19))
    write("depreciation", naics=[33, 3341], z0=[0.5, 0.8])
    write("links", gvkey=[1, 2], lpermno=[11, 12])
    filed = [f"{year}-03-15" for year in (2003, 2004, 2004, 2005)]
    write(
        "kpss",
        patent_num=range(4),
        permno=11,
        issue_date="2009-01-20",
        filing_date=filed,
        xi_real=[2, 3, 5, 7],
    )

    sizes = {
        "capital": [360 / 1.6, 380 / 1.65, 400 / 1.7],
        "employment": [6, 6.5, 7],
        "sales": [180 / 1.6, 190 / 1.65, 200 / 1.7],
        "net_worth": [(360 + 38 - 13 - 76) / 1.6, (380 + 39 - 14 - 78) / 1.65, (400 + 40 - 15 - 80) / 1.7],
        "patent_value": [2, 4, 7],
    }
    expected = {
        "prices": 1.7,
        "sic_code": 3571,
        "sector": 33,
        "sector_year": 332004,
        "naics4": 3341,
        "tax_price": (1 - 0.35 * (0.5 + 0.5 * 0.8)) / 0.65,
        "investment_rate": 19 / 380,
        "rd": 12,
        "rd_sales": 12 / mean([150, 160, 170, 180, 190]),
        "rd_sales_1": 11 / 160,
        "rd_sales_2": 10 / 150,
        "rd_sales_3": 9 / 140,
        "rd_sales_4": 8 / 130,
        "rd_sales_5": 7 / 120,
        "rd_active": 1,
        "rd_before": 1,
        "innovative": 1,
        "patents": 2,
        "patent_value": (3 + 5) / 2,
        "patent_active": 1,
        "patents_per_employee": 2 / 7,
        "net_worth": 400 + 40 - 15 - 80,
        "gross_leverage": (15 + 80) / 600,
        "leverage": (15 + 80 - 40) / 600,
        "cash_flow": (70 + 12) / 380,
        "cash_flow_1": (67 + 11) / 360,
        "real_capital_per_employee": 380 / 1.65 / 7,
        "capital_per_employee": standardised([360 / 1.6 / 6.5, 380 / 1.65 / 7, 400 / 1.7 / 7.5]),
        "real_sales": 200 / 1.7,
        "sales_growth": log((200 / 1.7) / (190 / 1.65)),
        "current_assets": 200 / 600,
        **{f"log_real_{name}": log(values[1]) for name, values in sizes.items()},
        **{f"log_{name}": standardised(np.log(values).tolist()) for name, values in sizes.items()},
        **{"spike": 0, "spike_1": 0, "spike_2": 1, "spike_3": 0, "spike_4": 1},
        **{"spike_lead_1": 1, "spike_lead_2": 1, "spike_lead_3": 0, "spike_lead_4": 0},
        "years_since_spike": 2,
        "years_since_spike_1": 1,
        "sectoral_spike": 0,
        "long_lived": 1,
    }
    options = {"first_year": 2003, "last_year": 2005, "min_years": 3}
    assert_row("pecking_order", [items | {"gvkey": 1}, bank], ("000001", 2004), expected, **options)


@pytest.mark.parametrize(
    ("growth", "formula"),
    [
        ("log", lambda now, before: log(now / before)),
        ("percent", lambda now, before: now / before - 1),
        ("symmetric", lambda now, before: (now - before) / mean([now, before])),
    ],
)
def test_long_shadows(growth, formula):
    # Years end in March, so fiscal 1990 is 1991 here. Prices are then 1.5, and 1.25 the year before.
    items = {"fyear": [1989, 1990], "datadate": [19900331, 19910331], "fic": "USA", "loc": "USA"}
    items |= {"naics": 511210, "naicsh": 325412, "xrd": [10, 18]}
    accounts = [([30, 45], [100, 900]), ([0, 78], [10, 130]), ([50, 60], [50, 60]), ([1, 1], [4, 2])]
    firms = [items | {"gvkey": n, "pi": pi, "sale": sale} for n, (pi, sale) in enumerate(accounts, 1)]
    write("cpi", year=[1987, 1989, 1990, 1991], cpi=[80, 90, 100, 120])
    sectors = ["31-33"] * 4 + ["51"] * 2
    write(
        "gross_output",
        industry=list("aabbcc"),
        sector=sectors,
        year=[1990, 1991] * 3,
        value=[1, 2, 4, 7, 8, 8],
    )
    expected = {
        "end_year": 1991,
        "end_month": 3,
        "calendar_year": 1991,
        "prices": 1.5,
        "real_rd": 18 / 1.5,
        "rd_growth": formula(18 / 1.5, 10 / 1.25),
        "current_industry": 51,
        "past_industry": 31,
        "industry": 31,
        "gross_output": 2 + 7,
        "real_output": 9 / 1.5,
        "output_growth": formula(9 / 1.5, 5 / 1.25),
        "profit": 45 / 1.5,
        "margin": 45 / 900,
        "profit_quartile": 3,  # real profits sum to 54, 52, 80 and 1.5; in nominal terms it would be 2
        "margin_quartile": 1,  # margins sum to 0.35, 0.6, 2 and 0.75
    }
    options = {"first_year": 1990, "last_year": 1991, "min_firms": 4, "growth": growth}
    assert_row("long_shadows", firms, ("000001", 1991), expected, **options)


def test_product_lines(tmp_path):
    t = np.arange(-2, 24)  # the row is that of 2008, where t is 20
    items = {"fyear": 1988 + t, "fic": "USA", "sale": 100 + 10 * t, "at": 500 + 10 * t, "ppent": 200 + 5 * t}
    items |= {"ib": 10 + 2 * t, "dp": 10 + t, "xrd": 5 + t, "che": 30 + t, "dlc": 6 + t, "dltt": 60 + 2 * t}
    items |= {"dd1": 3 + t, "prcc_f": 10 + t, "csho": 40, "ceq": 200 + t, "txdb": 7 + t, "emp": 2 + t / 2}
    items |= {"capx": 20 + t, "oancf": np.where(t < 0, np.nan, 10 + 2 * t), "fopt": 4, "dvc": 1.0 * (t >= 20)}
    acme = items | {"gvkey": 1001, "conm": "ACME INTL INC", "sic": 2834}
    other = items | {"gvkey": 1002, "conm": "Société Brûlée Corp", "sic": 7372, "oancf": 99, "xrd": 1}
    files = tables()  # their counts are worked out in tests/patents/test_files.py, eight years earlier
    filed = files["g_application"]["filing_date"]
    files["g_application"]["filing_date"] = (filed.str[:4].astype(int) + 8).astype(str) + filed.str[4:]
    save(tmp_path, files)
    write("gdp_deflator", year=1988 + t, gdp_deflator=65 + 3 * t)
    write("value_added", sic2=[28] * 26 + [73] * 26, year=[*1988 + t] * 2, value=[*50 + 2 * t, *70 + t])

    # Cash flow is 20 + 3 t. Winsorising at 1% does not reach this row.
    expected = {
        "sic_code": 2834,
        "sector": 28,
        "sector_year": 282008,
        "operating_flow": 50,
        "dependence": 1 - (4 + 4 + 10 + 12 + 14 + 16 + 18) / sum(range(18, 25)),
        "long_dependence": 1 - (4 + 4 + sum(range(10, 37, 2))) / sum(range(18, 34)),
        "high_dependence": 1,
        **{
            "patents": 4,
            "citing_patents": 3,
            "patent_stock": 6,
            "self_citation_share": (0.5 + 0.3 + 0.1) / 3,
        },
        **{"internal_30": 2 / 3, "internal_fuzzy_30": (1 + 1 + 1 / 3) / 3},
        **{"internal_50": 1 / 3, "internal_fuzzy_50": (1 + 0.6 + 0.2) / 3},
        **{"in_period": 1, "innovates": 1, "crisis": 1, "post": 1},
        "cash_flow": 50 + 30,
        "cash_ratio": 80 / 700,
        "cash_capital": 80 / 300,
        **{f"cash_ratio_{lag}": (80 - 3 * lag) / (700 - 10 * lag) for lag in (1, 3, 4, 5, 6, 7, 8)},
        **{f"cash_capital_{lag}": (80 - 3 * lag) / (300 - 5 * lag) for lag in (1, 3, 4, 5, 6, 7, 8)},
        "rd_cash_flow": (0.95 * 25 + 0.05 * 1) / 77,  # clipped at the 95th percentile of the year's two firms
        "no_dividend": 1,  # it paid none last year
        "tobin_q": (700 + 30 * 40 - 220 - 27) / 700,
        "tobin_q_1": (690 + 29 * 40 - 219 - 26) / 690,
        "sales_growth": 300 / 290 - 1,
        "sales_growth_1": 290 / 280 - 1,
        "log_assets_1": log(690),
        "log_capital_1": log(295),
        "log_sales_1": log(290),
        "log_capx_1": log1p(39),
        "log_cash_1": log1p(49),
        "log_short_debt_1": log1p(25),
        "log_long_debt_1": log1p(98),
        "log_patent_stock_1": log1p(2),
        "sector_growth": 90 / 88 - 1,
        "prices": 125,
        "real_rd": 25 / 1.25,
        "exits": 0,
        "survives": 1,
        "growth": 12.5 / 12 - 1,
        **dict.fromkeys(["log_employment", "log_employment_post"], log(12)),
        **dict.fromkeys(["log_employment_1", "log_employment_1_post"], log(11.5)),
        "log_long_debt": log1p(100),
        "log_debt_due": log1p(23),
        "age": 2008 - 1986,
    }
    assert_row("product_lines", [acme, other], ("001001", 2008), expected)


def test_rd_spillovers():
    years = range(2011, 2015)  # the row is that of 2014
    items = {"fyear": years, "sic": 2834, "naics": 325412, "at": 1, "dp": 100, "dpact": [100, 200, 150, 250]}
    items |= {"sale": [700, 800, 900, 1500], "emp": [2, 3, 4, 5], "oibdp": [150, 180, 200, 300]}
    items |= {"ppegt": [800, 900, 1000, 1100], "ppent": [400, 500, 600, 700], "capx": [40, 50, 60, 75]}
    firms = [
        items | {"gvkey": 1, "gind": 352010, "xrd": [80, 150, 240, 500]},
        items | {"gvkey": 2, "gind": 451030, "xrd": 0},
    ]
    # Over their levels of 2012, the deflator ends at 1.2, and investment costs 0.8, 1, 1.2 and 1.25.
    prices = {"gdp_deflator": [40, 45, 50, 55, 60], "investment_price": [30, 64, 80, 96, 100]}
    write("macro", year=range(2010, 2015), wage=np.arange(52, 62, 2) * 1000, **prices)
    write("capital_ratios", naics=325, year=years, ratio=[1.1, 1.2, 1.3, 1.4])

    spent = (0.1 * 0.85 + 0.15) * 0.85 + 0.2  # real R&D of 2011-2013 is 0.1, 0.15 and 0.2 billion
    stocks = {"zero": 1e-6, "steady": 0.1 / 0.15, "growing": 0.1 / (0.15 + 0.08)}
    stocks = {name: spent + 0.85**3 * first for name, first in stocks.items()}
    # Capital of 2013 is (1 + 2 + 1.5) / 3 years old, so was bought halfway from 2011 to 2012.
    age_capital, bea_capital = 1000 / 0.9 / 1000, 600 * 1.3 / 1.2 / 1000
    expected = {
        "sic_code": 2834,
        "main": 1,
        "deflator": 1.2,
        "investment_price": 1.25,
        "wage": 60_000,
        "labour_cost": 5 * 60,
        "value_added": (300 + 300) / 1200,
        "materials": (1500 - 600) / 1200,
        "real_sales": 1500 / 1200,
        "investment": 75 / 1250,
        "real_rd": 500 / 1250,
        "yearly_age": 2.5,
        "capital_age": (2 + 1.5 + 2.5) / 3,
        "vintage_price": 1,
        "age_capital": age_capital,
        "capital_ratio": 1.4,
        "bea_capital": bea_capital,
        "capital": bea_capital,
        **{f"rd_stock_{name}": stock for name, stock in stocks.items()},
        **{f"log_rd_{name}": log1p(stock) for name, stock in stocks.items()},
        "rd_stock": stocks["zero"],
        "log_rd": log1p(stocks["zero"]),
        "log_value_added": log(0.5),
        "log_materials": log(0.75),
        "log_capital": log(bea_capital),
        "log_age_capital": log(age_capital),
        "log_labour": log(5),
        "log_materials_share": log(900 / 1500),
        "log_past_investment": log(60 / 1200),
        "log_past_rd": log1p(0.2),
        "aggregate_rd": (log1p(stocks["zero"]) + log1p(0.85**3 * 1e-6)) / 2,
        "industry_rd": log1p(stocks["zero"]),
    }
    assert_row("rd_spillovers", firms, ("000001", 2014), expected)


def years_when(recipe, firm, names, **options):
    """One row cannot show where a dummy starts and ends."""
    frame = cleaned(recipe, [firm | {"gvkey": 1}], **options)[1].frame
    return {name: frame["year"][frame[name] == 1].tolist() for name in names}


def test_the_years_of_pecking_orders_dummies():
    years = np.arange(1990, 2005)
    firm = {"fyear": years, "xrd": 1.0 * (years == 1991), "ppegt": 100}
    firm["capx"] = np.select([years == 1994, years == 1995, years == 1996], [20, 19.9, 11], 10)
    expected = {"rd_active": [1991], "rd_before": [*range(1992, 2005)], "innovative": [*range(1991, 1996)]}
    expected |= {"spike": [1994], "sectoral_spike": [1994, 1995], "long_lived": []}
    assert years_when("pecking_order", firm | {"naics": 33}, expected, min_years=16) == expected

    write("links", gvkey=[1], lpermno=[11])
    filed = [f"{year}-03-15" for year in (1980, 1998, 2008)]
    write("kpss", patent_num=range(3), permno=11, issue_date="2009-01-20", filing_date=filed, xi_real=1)
    expected = {"patent_active": [1998], "innovative": [*range(1991, 1996), *range(1998, 2003)]}
    assert years_when("pecking_order", firm, expected) == expected


def test_the_years_of_product_lines_dummies():
    years = np.arange(1965, 2019)
    firm = {"fyear": years, "sic": 2834, "xrd": 1.0 * np.isin(years, [2000, 2010]), "emp": 1}
    firm["dvc"] = np.where(years == 2003, np.nan, 1)
    expected = {"in_period": [*range(1997, 2017)], "crisis": [2007, 2008, 2009], "post": [*range(2007, 2017)]}
    expected |= {"innovates": [2000, 2010], "no_dividend": [2003, 2004]}
    assert years_when("product_lines", firm, expected) == expected
    frame = cleaned("product_lines", [firm | {"gvkey": 1}], winsorise=0)[1].frame
    assert frame[["year", "age"]].iloc[0].tolist() == [1992, 1992 - 1970]


def test_the_years_of_rd_spillovers_main_sample():
    firm = {"fyear": range(1978, 2019)}
    assert years_when("rd_spillovers", firm, ["main"]) == {"main": [*range(1980, 2017)]}
