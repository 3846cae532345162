"""Each recipe's rules, on panels small enough to work out by hand."""

import numpy as np
import pandas as pd
import pytest
from tests.panels.studies import run_study

from firmkernels.errors import InputError
from firmsweep.data.panel import open_panel

ORDINARY = {
    "fic": "USA",
    "loc": "USA",
    "sic": 3571,
    "naics": 334111,
    "at": 200.0,
    "sale": 100.0,
    "ppegt": 100.0,
}
ORDINARY |= {"capx": 10.0, "xrd": 5.0, "aqc": np.nan, "dlc": 10.0, "dltt": 40.0, "che": 20.0, "pi": 1.0}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cpi = pd.DataFrame({"year": range(1985, 2000), "cpi": 100.0})
    cpi.assign(cpi=cpi.cpi.mask(cpi.year == 1996, 200)).to_csv("cpi.csv", index=False)


def firm(gvkey, years=range(1990, 1997), month=12, **items):
    ends = [pd.Timestamp(year + (month < 6), month, 1) + pd.offsets.MonthEnd(0) for year in years]
    return pd.DataFrame({"gvkey": gvkey, "fyear": years, "datadate": ends} | ORDINARY | items)


def cleaned(firms, recipe, options="{}"):
    pd.concat(firms).to_csv("funda.csv", index=False)
    study = run_study(f"panels: {{it: {{path: funda.csv, inputs: ., recipe: {recipe}, options: {options}}}}}")
    panel = open_panel(study.output("panels", "it"))
    drops = {step["step"]: step["rows_dropped"] for step in panel.about.steps if step["rows_dropped"]}
    return panel.frame.set_index([panel.frame.firm.astype(int), "year"]), drops, panel.about


def last(usual, value):
    return [usual] * 6 + [value]


def test_each_pecking_order_screen_drops_its_own_rows():
    firms = [
        firm(1),
        firm(2, sic=6799),
        firm(3, sic=4900),
        firm(4, sic=9997),
        firm(5, fic="CAN"),
        firm(6, sale=last(100, -1)),
        firm(7, ppegt=last(100, 9)),  # prices double in the last year
        firm(8, aqc=last(40, 41)),
        firm(9, capx=last(100, 101)),
        firm(10, xrd=last(30, 31)),
        firm(11, dltt=last(40, 2000)),
        firm(12, sic=6800),
    ]
    frame, drops, _ = cleaned(firms, "pecking_order")
    assert list(drops.values()) == [7] * 4 + [1] * 6
    assert frame.groupby(level=0).size().to_dict() == {1: 7, 12: 7} | dict.fromkeys(range(6, 12), 6)


def test_pecking_order_variables_and_their_options():
    firms = [
        firm(
            1,
            sale=[10, 20, 30, 40, 50, 60, 70],
            capx=[10, 10, 20, 10, 10, 10, 10],
            aqc=[0, 0, 99, 0, 0, 0, 0],
        ),
        firm(2, years=[1990, 1991, 1993], xrd=np.nan),
    ]
    frame, _, about = cleaned(firms, "pecking_order")
    assert frame.rd_sales[1, 1995] == 5 / 30
    assert np.isnan(frame.rd_sales[1, 1994])
    # 1992 was dropped, yet it supplies the lag and the spike. A year that was never reported does not.
    assert (frame.investment_rate[1, 1993], frame.years_since_spike[1, 1994]) == (0.1, 2)
    assert np.isnan(frame.investment_rate[2, 1993])
    assert frame.loc[(2, 1991), ["rd", "net_worth", "leverage", "gross_leverage"]].tolist() == [
        0,
        70,
        0.15,
        0.25,
    ]
    assert about.lacking["cash_flow"] == ["ebitda"]

    options = "{blank_rd: missing, sales_years: 1, spike: above, before_first_spike: since_entry, size_timing: current}"
    frame, _, about = cleaned(firms, "pecking_order", options)
    assert (frame.rd_sales[1, 1994], frame.years_since_spike[1, 1994]) == (5 / 25, 4)
    assert np.isnan(frame.rd[2, 1991])
    assert frame.log_real_capital[1, 1996] == pytest.approx(np.log(50))
    assert "blank_rd = missing" in about.remarks()[1]


def test_years_past_a_series_are_reported():
    _, _, about = cleaned([firm(1, years=range(1998, 2003))], "pecking_order")
    assert any("cpi lacks 2000-2002" in note for note in about.notes)


def test_patents_follow_the_link_in_force_at_issue(tmp_path):
    (tmp_path / "links.csv").write_text(
        "gvkey,lpermno,linktype,linkprim,linkdt,linkenddt\n"
        "1,11,LC,P,19800101,19931231\n2,11,LU,P,19940101,E\n3,11,LC,J,19800101,E\n4,11,NR,P,19800101,E\n"
    )
    (tmp_path / "KPSS_2020.csv").write_text(
        "patent_num,permno,issue_date,filing_date,xi_real\n"
        "1,11,12/25/1993,03/02/1991,2\n2,11,06/01/1993,11/30/1991,4\n3,11,01/04/1994,01/02/1991,8\n"
        "4,11,01/04/1994,,8\n5,99,01/04/1994,01/02/1993,8\n"
    )
    frame, _, _ = cleaned(
        [firm(number) for number in range(1, 6)], "pecking_order", "{unlinked_firms: missing}"
    )
    np.testing.assert_array_equal(frame.patents[:, 1991], [2, 1, 0, np.nan, np.nan])
    np.testing.assert_array_equal(frame.patents[1], [np.nan, 2, 0, 0, np.nan, np.nan, np.nan])
    assert frame.patent_value[1, 1991] == 3


def test_the_tax_price(tmp_path):
    (tmp_path / "depreciation.csv").write_text("naics,z0\n33,0.5\n3341,0.8\n")
    frame, _, _ = cleaned([firm(1, years=[2000, 2004])], "pecking_order", "{tax_rate: 0.2}")
    assert frame.tax_price.tolist() == pytest.approx([(1 - 0.2 * 0.8) / 0.8, (1 - 0.2 * 0.9) / 0.8])


def test_long_shadows_drops_whole_firms_and_ranks_within_industry():
    years = range(1990, 1994)
    output = [
        (sector, year, 100 * 1.1 ** (year - 1990)) for sector in ("31-33", "51", "54") for year in years
    ]
    pd.DataFrame(output, columns=["sector", "year", "gross_output"]).to_csv("gross_output.csv", index=False)
    firms = [
        *(firm(n, years, pi=float(n), naics=[311230, 334111][n % 2], xrd=[1, 2, 0, 4]) for n in (1, 2, 3)),
        firm(4, range(1989, 1993), month=3, pi=[4, 4, np.nan, 4], sale=1e4),
        *(firm(n, years, pi=100.0 * n, naics=511210) for n in (5, 6, 7, 8)),
        firm(9, years, loc="IRL"),
        *(firm(10, years), firm(10, [1991], month=6)),
        *(firm(11, [1990], month=3), firm(11, [1991, 1992])),
        *(firm(12, [1990, 1991], month=6), firm(12, [1992, 1993])),
        firm(13, years, naicsh=[511210, 511210, 334111, np.nan]),
        firm(14, [1990, 1991, 1993]),
        firm(15, years, xrd=[1, np.nan, 1, 1]),
        firm(16, years, naics=541710),
    ]
    frame, drops, _ = cleaned(firms, "long_shadows", "{first_year: 1990, last_year: 1993, min_firms: 4}")
    assert list(drops.values()) == [1, 4, 4, 3, 4, 4, 3, 4, 4]
    assert frame.profit_quartile[:, 1990].tolist() == [1, 2, 3, 4] * 2
    assert frame.margin_quartile[:, 1990].tolist()[:4] == [2, 3, 4, 1]
    np.testing.assert_allclose(frame.rd_growth[1], [np.nan, np.log(2), np.nan, np.nan])
    np.testing.assert_allclose(frame.output_growth[4], [np.nan, *[np.log(1.1)] * 3])


def test_an_empty_result_shows_where_the_rows_went():
    with pytest.raises(InputError, match=r"(?s)no row is left.*every year of 1987-2019 +7"):
        cleaned([firm(1)], "long_shadows")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{source: simulated, path: cpi.csv}", "exactly one"),
        ("{source: simulated, inputs: .}", "inputs does not apply"),
        ("{path: cpi.csv, recipe: peking_order}", "Did you mean 'pecking_order'"),
        ("{path: cpi.csv, recipe: pecking_order, options: {min_year: 3}}", "Did you mean 'min_years'"),
        ("{path: cpi.csv, inputs: {cip: cpi.csv}}", "Did you mean 'cpi'"),
        ("{path: cpi.csv, keep: 'os.system(1)'}", "unknown function"),
    ],
)
def test_mistakes_are_found_before_anything_runs(entry, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        run_study(f"panels: {{it: {entry}}}")
    assert not (tmp_path / "outputs").exists()
