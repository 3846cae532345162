"""The scoreboard by paper: on the page, as a longtable, and in the manual."""

import pandas as pd
import pytest
from tests.latex import compile_latex
from tools.replication_pages import figure_by_figure

from firmkernels.exhibits import Published
from firmsweep.pipeline.study import checked_study
from firmsweep.report.files import Files
from firmsweep.report.scoreboard import score
from firmsweep.report.scoreboard_tables import papers_of, scoreboard

FAR = Published(
    "small_productivity_growth & R&D, 100% of a long label that has to wrap",
    -0.000576,
    1234.5678,
    0.0005,
    reason="it cannot be",
    cause="paper contradicts itself",
    ours_as_published=-0.0001234,
)
NEAR = Published("index", 100.03, 100.031, 0.005, origin=100)
LICENSED = Published("from data", 1, float("nan"), 0.5, needs_data=True)


def linked(entry, exhibit, figures):
    return [(f"{entry}.{exhibit}", {"entry": entry, "exhibit": exhibit, **score(each)}) for each in figures]


@pytest.fixture
def board(tmp_path):
    entries = {
        "experiments.a": linked("experiments.a", "Table 1", [FAR, NEAR] * 40),
        "experiments.b": linked("experiments.b", "Table 1", [Published("off", 1, 2, 0.5)]),
        "evidence.a": linked("evidence.a", "Table 2", [LICENSED]),
    }
    files = Files(tmp_path)
    found = scoreboard(files, entries, {stem: f"paper_{stem[-1]}" for stem in entries})
    return found


def test_an_entry_belongs_to_the_paper_of_its_model_or_its_panel():
    fit = {"y": "xrd", "x": ["sale"]}
    study = {
        "panels": {
            "firms": {"source": "model", "model": "pecking_order"},
            "older": {"panel": "firms", "keep": "age > 9"},
            "raw": {"source": "simulated"},
            "clean": {"panel": "raw", "recipe": "long_shadows"},
        },
        "regressions": {"model": fit | {"panel": "older"}, "raw": fit | {"panel": "raw"}},
        "evidence": {"data": {"panel": "clean"}},
        "experiments": {"all": {"model": "pecking_order"}},
    }
    papers = papers_of(checked_study(study, "study"))
    assert papers["regressions.model"] == papers["experiments.all"] == "pecking_order"
    assert (papers["evidence.data"], papers["regressions.raw"]) == ("long_shadows", "regressions.raw")


def test_a_paper_has_one_table_whose_rows_keep_their_links_and_count_once(board, tmp_path):
    first, second = board["entries"]
    assert (first["name"], len(first["rows"]), len(second["rows"])) == ("paper_a", 81, 1)
    assert first["rows"][-1]["id"] == "evidence.a.Table 2"
    assert first["rows"][1]["cells"][:3] == ["index", "100.03", "100.03"]
    total = pd.read_csv(tmp_path / board["totals"][0]["csv"], comment="#").set_index("entry").loc["all"]
    assert total[["differs", "matches", "needs licensed data", "all"]].tolist() == [41, 40, 1, 82]


def test_the_longtable_fits_the_page_and_keeps_every_row(board, tmp_path):
    text = compile_latex(tmp_path, (tmp_path / board["all"]["latex"]).read_text())
    assert text.count("itself") == 40 and text.count("published") > 2  # the heading is on each page
    assert "Table 2" in text


def test_the_manual_shows_each_figure_with_its_sign_and_numbers_each_reason_once():
    lines = figure_by_figure({"Table 1": [score(each) for each in (FAR, NEAR, FAR)]}).splitlines()
    assert lines[4].endswith(
        "| 1234.57 | differs in sign | -0.000123 | matches | paper contradicts itself (1) |"
    )
    assert lines[5] == "| index | 100.03 | 100.03 | matches | 100.03 | matches |  |"
    assert lines[-2:] == ["", "1. It cannot be"]
