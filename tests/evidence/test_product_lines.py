"""Hu's (2019) tables recover what is planted in the simulated export and its patent files."""

import numpy as np
import pandas as pd
import pytest
from tests.evidence.conftest import FIRMS, SEED
from tests.evidence.test_planted import assert_cell, assert_recovers, exhibit, table

from firmsweep import estimate
from firmsweep.data.simulated import behaviour, patent_files
from firmsweep.data.simulated.files import simulate_world
from firmsweep.papers.analysis import Data
from firmsweep.papers.catalogue import analysis_names
from firmsweep.papers.product_lines import equations

PLANTED = (patent_files.SHARE_ON_CASH_FLOW, patent_files.SHARE_ON_CASH_FLOW_IN_CRISIS)


@pytest.fixture(scope="module")
def panel(simulated):
    return simulated("product_lines")


@pytest.fixture(scope="module")
def world():
    return simulate_world(FIRMS, SEED)


def with_truth(panel, truth):
    truth = truth.assign(firm=truth["gvkey"].astype(str).str.zfill(6), year=truth["fyear"])
    return panel.frame.merge(truth, on=["firm", "year"], how="left", suffixes=("", "_true"))


def test_misspelt_names_get_their_own_patents_and_no_others(panel, world):
    patents = patent_files.firm_patents(world).assign(internal=lambda rows: 2 * rows.own >= rows.cites)
    rows = with_truth(
        panel, patents.groupby(["gvkey", "fyear"], as_index=False)["internal"].agg(["size", "mean"])
    )
    np.testing.assert_array_equal(rows["patents"], rows["size"].fillna(0))
    np.testing.assert_allclose(rows["internal_50"], rows["mean"])
    names = table(panel, "table_14")["Names"]
    assert names[["Stem", "Similar stem"]].min() > 100
    assert names["Borderline, undecided"] > 0


def test_external_dependence(panel, world):
    rows = with_truth(panel, world.rows()).dropna(subset="dependence")
    assert (rows["dependence"] - rows["dependence_true"]).abs().max() < 0.06


def test_cash_flow_lowers_the_internal_share(panel):
    cells = table(panel, "table_1")
    uncensored = panel.frame.query("year >= 2002")["internal_50"].dropna().between(0, 1, "neither").mean()
    for row, planted in zip(("Cash flow x dependence", "The same x crisis"), PLANTED, strict=True):
        for column in ("(3) RE Tobit", "(4) CRE Tobit", "(5) IV Tobit"):
            assert_cell(planted, cells, row, column)
        assert_cell(planted, cells, row, "(1) Fixed effects", uncensored)
    assert_cell(PLANTED[0], cells, "Cash flow x dependence", "(2) System GMM", uncensored)
    assert table(panel, "table_2")["50%"].iloc[:4].tolist() == cells["(5) IV Tobit"].iloc[:4].tolist()

    robustness = table(panel, "table_3")
    for column in ("(1) All interactions", "(2) 1992-2016", "(4) Dependence in 1986-2001"):
        assert_cell(PLANTED[0], robustness, "Cash flow x measure", column)
        assert_cell(PLANTED[1], robustness, "The same x crisis", column)
    assert np.isfinite(robustness.loc["Cash flow x measure"]).all()


def test_small_firms_grow_faster_before_2007(panel, world):
    """Mean reversion gives a slope of its own, which the true history shows without the planted effect."""
    truth = world.rows()
    unplanted = (truth["emp"] / np.exp(truth["convergence"])).groupby(truth["gvkey"])
    truth["natural"] = (unplanted.shift(-1) / unplanted.shift(0) - 1).fillna(-1)
    rows, cells = with_truth(panel, truth).dropna(subset="growth"), table(panel, "table_4")
    keys = {"y": "natural", "x": ["log_employment"], "absorb": ["sector_year"]}
    natural = estimate(rows, "fe", keep="1997 <= year <= 2006", **keys).coef.iloc[0]
    slope, se = cells["1997-2006"].iloc[:2]
    assert_recovers(behaviour.GROWTH_ON_LOG_EMPLOYMENT, slope - natural, se)

    robustness = table(panel, "table_5")
    t = robustness.loc["Log employment x post 2007"] / robustness.loc["Log employment x post 2007 (s.e.)"]
    assert (t.drop("(2) Selection") > 3).all()
    selection = robustness["(2) Selection"]
    assert selection["Log debt due in a year"] < -3 * selection["Log debt due in a year (s.e.)"]
    assert robustness.iloc[0, 0] == pytest.approx(cells.loc["Log employment", "2002-2006"])


def test_small_firms_cut_rd_and_turn_inwards(panel):
    def lines(name):
        return [pd.Series(line.y, line.x) for line in exhibit(panel, name).figures[0].plots[0].series]

    small, large = lines("figure_1")
    gap = small - large
    assert gap.idxmin() == 2008
    assert gap[2010] > 0
    small, large = lines("figure_2")
    gap = small - large
    assert gap.loc[2007:].mean() > 3 > abs(gap.loc[:2006].mean())


def test_the_descriptive_tables_agree_with_the_panel(panel):
    sample = panel.frame.query("in_period == 1")
    counts = [len(sample), sample["firm"].nunique(), sample["patents"].sum()]
    assert table(panel, "table_15").loc["Continuously innovating"].tolist() == counts
    assert table(panel, "table_12").iloc[-1].tolist() == table(panel, "table_15").iloc[0, :2].tolist()
    assert (
        table(panel, "table_16").loc["R&D, $ million", "Median"]
        == sample.query("year == 2015")["xrd"].median()
    )
    late = sample.query("year >= 2007").groupby("year")["rd_cash_flow"].mean().mean()
    assert table(panel, "table_9").loc["Average", "2007-2016"] == pytest.approx(late)
    names = analysis_names("product_lines")
    assert len(names) == 14
    assert all(exhibit(panel, name).published for name in ("table_13", "figure_7"))


def test_a_note_names_the_sector_control_only_where_it_is_used(simulated):
    panel = simulated("product_lines")
    for frame in (panel.frame, panel.frame.drop(columns="sector_growth")):
        data = Data(frame, panel.about)
        is_used = "sector_growth" in equations.controls(data)
        assert (
            is_used
            == ("sector_growth" in frame)
            == ("sector" in equations.share_table(data, "", {}, []).note)
        )
