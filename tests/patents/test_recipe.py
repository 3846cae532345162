"""The recipe product_lines on panels small enough to check by eye."""

import numpy as np
import pandas as pd
import pytest

from firmsweep.data.panel import About, Panel
from firmsweep.stages.panels.run import clean
from firmsweep.stages.panels.spec import PanelSpec


def cleaned(firms, **options):
    """`firms` gives each firm's years and any items that differ from the usual."""
    usual = {"sic": 2834.0, "xrd": 1.0, "emp": 1.0}
    parts = [
        pd.DataFrame({"firm": firm, "year": years, **usual | items}) for firm, (years, items) in firms.items()
    ]
    about = About()
    about.record("Rows read", (frame := pd.concat(parts, ignore_index=True))["firm"])
    spec = PanelSpec(panel="export", recipe="product_lines", options={"winsorise": 0, **options})
    panel = clean(Panel(frame, about), spec, {})
    return panel.frame.set_index(["firm", "year"]), panel.about


STAYERS = {f"stays {number}": (range(2000, 2005), {}) for number in range(10)}


def test_only_a_firms_last_year_before_the_exports_end_is_an_exit():
    firms = {
        "exits": ([2000, 2001], {"emp": [1.0, 1.5]}),
        "skips": ([2000, 2002, 2003, 2004], {}),
        "blank": (range(2000, 2005), {"emp": [1, np.nan, 1, 1, 1]}),
        "to finance": (range(2000, 2005), {"sic": [2834, 2834, 6020, 6020, 6020]}),
    }
    frame, _ = cleaned(STAYERS | firms, last_year=2003)
    expected = {
        "exits": [0.5, -1],
        "skips": [np.nan, 0, 0],
        "blank": [np.nan, np.nan, 0, 0],
        "to finance": [0, 0],
    }
    for firm, growth in expected.items():
        np.testing.assert_array_equal(frame.loc[firm, "growth"], growth)
        np.testing.assert_array_equal(frame.loc[firm, "survives"], np.sign(np.add(growth, 1)))
    assert cleaned(STAYERS)[0].xs(2004, level="year")["growth"].isna().all()


def test_a_year_that_few_firms_have_reported_makes_no_exits():
    firms = STAYERS | {"early": (range(2000, 2006), {})}
    frame, about = cleaned(firms)
    assert frame.xs(2004, level="year")["growth"].isna().all()
    assert any("after 2004 count as incomplete" in note for note in about.notes)
    assert (cleaned(firms, export_end=2005)[0]["growth"] == -1).sum() == 10


def test_a_firm_must_innovate_in_each_window_in_which_it_is_listed():
    firms = {
        "both": ([1998, 2003, 2010], {"xrd": [1, 0, 1]}),
        "stops": ([2000, 2010], {"xrd": [1, np.nan]}),
        "late entrant": ([2010, 2011], {"xrd": [0, 1]}),
        "only before": ([1995, 2000], {"xrd": [1, 0]}),
        "never": ([2000], {"xrd": np.nan}),
        "farm": ([2000], {"sic": 100}),
    }
    frame, about = cleaned(firms)
    assert set(frame.index.get_level_values("firm")) == {"both", "late entrant"}
    assert [row["Firms"] for row in about.counts["compustat"].values()] == [6, 6, 6, 5, 5, 4]
    assert set(cleaned(firms, window=5)[0].index.get_level_values("firm")) == {"late entrant"}


def test_dependence_is_the_sectors_median_in_the_years_before_the_sample():
    def firm(flows, **items):
        return [1986, 1990, 2000], {
            "capx": [1, 3, 1],
            "fopt": [flows[0], 99, 99],
            "oancf": [np.nan, flows[1], 99],
            **items,
        }

    firms = {"a": firm([1, 0]), "b": firm([0, 2], xrd=0), "c": firm([4, 12]), "d": firm([2, 6], sic=7372)}
    frame = cleaned(firms)[0].xs(2000, level="year")
    assert frame["dependence"].to_dict() == {"a": 0.5, "c": 0.5, "d": -1}
    assert frame["high_dependence"].tolist() == [1, 1, 0]
    assert cleaned(firms, dependence="firm_years")[0].loc[("a", 2000), "dependence"] == pytest.approx(1 / 6)
    assert any(
        "export those years" in note for note in cleaned({"a": ([2000], {"capx": 1, "oancf": 1})})[1].notes
    )


def test_cash_flow_is_lagged_by_year_and_winsorised():
    firms = {"a": ([1999, 2000, 2002, 2003], {"ib": [1, 3, 5, 99], "dp": 1, "at": 10})}
    np.testing.assert_allclose(cleaned(firms)[0]["cash_ratio_1"], [np.nan, 0.2, np.nan, 0.6])
    np.testing.assert_allclose(cleaned(firms, winsorise=1 / 3)[0]["cash_ratio"], [0.4, 0.4, 0.6, 0.6])
