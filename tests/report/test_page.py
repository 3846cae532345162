import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from tests.conftest import require
from tests.pipeline.study import StudyFolder

from firmkernels.exhibits import Published
from firmsweep.report.scoreboard import score, totals, verdict
from firmsweep.report.tables import as_latex

HOSTILE = "=</script><img src=x onerror=alert(1)> $x_1$ & 100%"
EXPERIMENT = f"""
from dataclasses import replace
from firmkernels.exhibits import *

def table1():
    plot = Plot({HOSTILE!r}, "x", "y", [Series({HOSTILE!r}, [0, 1], [1, 2]), Series("_b", [0, 1], [2, 1], "bars")])
    far = Published("far", 2.0, 3.0, 0.05, reason="a known reason", ours_as_published=2.01)
    figures = [Published("near", 2.0, 2.04, 0.05), far]
    return Exhibit("Table 1", [Table("t", [{HOSTILE!r}], ["c"], [[1.5]])], [Figure("f", [plot])], figures)

MODEL = replace(MODEL, experiments=["table1"])
"""
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = StudyFolder(tmp_path_factory.mktemp("report") / "study")
    with (study.path / "toy.py").open("a") as model:
        model.write(EXPERIMENT)
    (study.path / "bare.py").write_text(
        "from dataclasses import replace\nimport toy\nMODEL = replace(toy.MODEL, name='bare', levers={})\n"
    )
    toy = {"model": "toy.py", "transition": True, "keep": "distribution"}
    grid = {"a": [1, 2, 3, 4], "b": [1, 2, 3], "fault": ["none", "no_root"]}
    sweeps = {
        "grid": toy | {"grid": grid},
        "named": toy
        | {"points": {HOSTILE: {"b": 2}, "other": {"b": 3}}, "uncertainty": {"source": "rounding"}},
    }
    models = {"mine": {"model": "toy.py", "set": {"b": 3}}, "bare.py": None}
    comparison = {"lever": "rd_subsidy", "values": [0.2, 0.5], "models": models, "draws": 100, "level": 0.8}
    study.write(
        {"sweeps": sweeps, "comparisons": {"c": comparison}, "experiments": {"e": {"model": "toy.py"}}}
    )
    study.snakemake()
    return study


@pytest.fixture
def page(study):
    require(shutil.which("chromium"), "Chromium")
    complaints = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET).new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda happening: complaints.append(str(happening)))
        address = (study.path / "outputs/report/index.html").as_uri()
        page.on(
            "request", lambda r: r.url == address or r.url.startswith("data:") or complaints.append(r.url)
        )
        page.goto(address)
        yield page
    assert complaints == []


@pytest.mark.browser
def test_the_controls_pick_the_result_and_the_slice(page):
    explorer = page.locator("[id='sweeps.grid'] .explorer")

    def tips(**choices):
        for name, label in choices.items():
            explorer.locator(f"select[name='{name.replace('_', ' ')}']").select_option(label=label)
        return explorer.locator("svg title").all_text_contents()

    assert tips() == []  # the middle of the fault axis has no equilibrium
    assert tips(fault="none", result="total")[:4] == [f"a = {a}: {a + 10}" for a in (1, 2, 3, 4)]
    assert "a = 4, b = 3: 12" in tips(result="product", view="heat map")
    assert "a = 1, fault = no_root: no_equilibrium" in tips(
        result="status (map of failed points)", second_axis="fault"
    )


@pytest.mark.browser
def test_text_stays_text_and_the_page_fits_a_phone(page):
    assert HOSTILE in page.locator("[id='experiments.e']").inner_text()
    assert HOSTILE in page.locator("[id='sweeps.named'] .explorer svg").text_content()
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 9
    page.set_viewport_size({"width": 375, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 375")
    panels = page.locator("[id='answer.sweeps.grid'] .panel")
    panels.first.wait_for()
    boxes = [panel.bounding_box() for panel in panels.all()]
    assert (
        len(boxes) == 2
        and boxes[0]["width"] > 320
        and boxes[1]["y"] >= boxes[0]["y"] + boxes[0]["height"] - 1
    )
    assert page.locator(".sentence").first.bounding_box()["y"] < 350


def test_every_figure_and_table_is_a_file(study):
    report = study.path / "outputs/report"
    assert "$x_1$ &amp; 100%" in (report / "figures/experiments.e.table1.svg").read_text()
    table = pd.read_csv(report / "tables/experiments.e.table1.csv")
    assert table.to_numpy().tolist() == [[f"'{HOSTILE}", 1.5, "From experiments.e.table1: Table 1."]]
    assert r"\$x\_1\$ \& 100\% & 1.5 \\" in (report / "tables/experiments.e.table1.tex").read_text()
    scores = pd.read_csv(report / "tables/scoreboard.csv").set_index("figure")
    assert scores["verdict"].to_dict() == {"near": "matches", "far": "differs"}
    far = scores.loc["far", ["ours_as_published", "verdict_as_published", "gap", "gap_percent", "cause"]]
    assert far.tolist() == [2.01, "matches", 1, 50, "unexplained"]
    latex = (report / "tables/scoreboard.tex").read_text()
    cells = latex.replace(r"\raggedright ", "").replace(r"\raggedleft ", "")
    assert r"\begin{longtable}" in latex and "far & 2 & 3 & differs & 2.01 & matches & unexplained" in cells


@pytest.mark.browser
def test_the_scoreboard_sorts_and_each_row_leads_to_its_exhibit(page):
    page.locator("#scoreboard summary").first.click()
    table = page.locator(".sortable").first
    for expected in (["far", "near"], ["near", "far"]):
        table.get_by_role("button", name="ours as published").click()
        assert table.locator("a").all_text_contents() == expected
    page.evaluate("document.getElementById('experiments.e').open = false")
    table.get_by_role("link", name="far").click()
    assert "a known reason" in page.locator("article:target").inner_text()


def test_a_comparison_measures_each_outcome_against_its_own_base(study):
    store = study.store("c", "comparisons")
    mine = store.sel(model="mine", value=0.5)
    assert mine["effect"].to_series().dropna().to_dict() == pytest.approx(
        {"growth": 0.5, "output": 0.5, "welfare": 2}
    )
    # a is uniform on [0.5, 1.5]: the difference scales with it, and the ratio does not.
    bands = mine[["effect_lower", "effect_upper"]].sel(outcome=["growth", "output"]).to_array().to_numpy()
    assert bands == pytest.approx(np.array([[0.3, 0.5], [0.7, 0.5]]), abs=0.01)
    assert mine["includes_transition"].to_series().loc[lambda flags: flags].index.tolist() == ["welfare"]
    assert mine["status"].sel(outcome="rd") == "no_outcome"
    assert (store["status"].sel(model="bare.py") == "no_lever").all()


@pytest.mark.parametrize(
    ("ours", "details", "expected"),
    [
        (2.05, {}, "matches"),
        (2.06, {}, "differs"),
        (np.nan, {}, "differs"),
        (2.0, {"fitted": True}, "fitted"),
        (2.19, {"fitted": True}, "fitted"),
        (2.19, {"fitted": True, "origin": 1.0}, "differs"),
        (2.21, {"fitted": True, "spread": (1.0, 3.0)}, "differs"),
        (2.0, {"needs_data": True, "fitted": True}, "needs licensed data"),
        (2.5, {"spread": (2.04, 3.0)}, "within rounding"),
        (2.5, {"tolerance": 0.6}, "within tolerance"),
        (2.5, {"tolerance": 0.4}, "differs"),
        (2.5, {"spread": (2.1, 3.0)}, "differs"),
    ],
)
def test_the_verdict_follows_the_stated_rule(ours, details, expected):
    assert verdict(Published("x", 2.0, ours, 0.05, **details)) == expected


def test_a_reading_is_judged_by_its_own_fit_and_spread():
    figure = Published("x", 2.0, 2.1, 0.05, fitted=True, spread=(1.0, 3.0), ours_as_published=2.1)
    assert [score(figure)[name] for name in ("verdict", "verdict_as_published")] == ["fitted", "differs"]
    chosen = Published("x", 2.0, 2.0, 0.05, ours_as_published=2.0, fitted_as_published=True)
    assert [score(chosen)[name] for name in ("verdict", "verdict_as_published")] == ["matches", "fitted"]


def test_signs_are_read_from_the_origin_and_causes_stay_among_the_differences():
    figures = [
        Published("index", 101, 99, 0.5, origin=100, cause="source incomplete", ours_as_published=101.2),
        Published("zero", 0, -1, 0.5),
        Published("not computed", 1, np.nan, 0.5, cause="simulation noise"),
        Published("match", 1, 1, 0.5, cause="simulation noise"),
    ]
    rows = [score(figure) for figure in figures]
    assert [row["sign_agrees"] for row in rows] == ["no", "", "", "yes"]
    assert (rows[0]["gap"], rows[0]["gap_percent"], rows[3]["cause"]) == (-2, -200, "")
    counted = ("differs", "wrong sign", "source incomplete", "simulation noise", "unexplained")
    assert [totals(rows, "")[name] for name in counted] == [3, 1, 1, 1, 1]
    assert [totals(rows, "_as_published")[name] for name in counted] == [2, 0, 0, 1, 1]


def test_a_wrong_sign_counts_only_where_the_figure_differs():
    row = score(Published("x", 0.01, -0.01, 0.005, spread=(-0.02, 0.02)))
    assert (row["verdict"], row["sign_agrees"], totals([row], "")["wrong sign"]) == (
        "within rounding",
        "no",
        0,
    )


def test_latex_cannot_be_made_to_run_a_command():
    assert r"\textbackslash{}input\{x\}" in as_latex(r"\input{x}", ["a"], [["b"]], "")
