import re
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tests.panels.studies import run_study

from firmkernels.errors import InputError
from firmsweep.cli import main
from firmsweep.data.compustat.items import ITEMS
from firmsweep.data.inputs.catalogue import known_inputs
from firmsweep.data.recipe import coverage
from firmsweep.data.simulated.files import side_files, write_export
from firmsweep.io.exhibits import read_exhibits as exhibits
from firmsweep.papers.catalogue import analysis_names, load_analysis, load_recipe, recipes_with_analyses

STUDY = """
panels:
  export: EXPORT
  firms: {panel: export, recipe: pecking_order}
  balanced: {panel: export, recipe: long_shadows}
evidence:
  pecking: {panel: firms, run: RUN}
  shadows: {panel: balanced}
"""
DOCS = Path(__file__).parents[2] / "docs"
TOY_MODEL = """
import numpy as np
from firmsweep import Model, Parameter, Solution

def simulate(point, firms, years, seed, rd=0.05):
    firm, year = np.divmod(np.arange(firms * years), years)
    capital = np.random.default_rng(seed).lognormal(size=len(firm))
    capx = point["rate"] * np.roll(capital, 1)
    return {"firm": firm, "year": year, "ppegt": capital, "capx": capx, "sale": 1 + 0 * capx, "xrd": rd + 0 * capx}

MODEL = Model("toy", "A toy", [Parameter("rate", 0.1, "rate")], [], lambda *_: Solution("ok"), simulate=simulate)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def evidence(export, run="[]"):
    study = run_study(STUDY.replace("EXPORT", export).replace("RUN", run))
    return {
        (entry, name): found
        for entry in study.evidence
        for name, found in exhibits(study.output("evidence", entry)).items()
    }


def save_export(columns=None, years=(1970, 2019)):
    Path("data").mkdir()
    rows = pd.read_csv(write_export(Path("data"), 400, 0), dtype=str)
    rows[rows.fyear.astype(int).between(*years)][columns or rows.columns].to_csv(
        "data/funda.csv", index=False
    )
    for write in side_files(Path("data"), 400, 0).values():
        write()


def test_every_table_is_filled_and_labelled_and_one_line_points_the_study_at_a_file():
    simulated = evidence("{source: simulated, firms: 400}")
    assert len(simulated) == 17
    for exhibit in simulated.values():
        parts = [*exhibit.tables, *exhibit.figures]
        assert parts
        assert all("simulated" in part.title for part in (exhibit, *parts))
        assert all(
            np.isfinite(table.values).any(axis=axis).all() for table in exhibit.tables for axis in (0, 1)
        )
        assert all(figure.needs_data for figure in exhibit.published)
        assert any(note.startswith("Options: first_year") for note in exhibit.notes)

    save_export()
    for key, exhibit in evidence("{path: data/funda.csv, inputs: data}", "[table_2, table_5]").items():
        np.testing.assert_array_equal(exhibit.tables[0].values, simulated[key].tables[0].values)
        assert "simulated" not in exhibit.title
        assert exhibit.published
        assert not any(figure.needs_data for figure in exhibit.published)


def test_a_short_export_of_few_items_gives_what_it_can(capsys):
    save_export(["GVKEY", "fyear", "indfmt", "capx", "ppegt"], (2000, 2010))
    text = """
    panels: {firms: {path: data/funda.csv, inputs: data, recipe: pecking_order}}
    evidence: {it: {panel: firms}}
    """
    found = exhibits(run_study(text).output("evidence", "it"))
    assert found["table_a1"].tables[0].values[0, 0] > 0
    assert "lack of xrd, sale, naics" in found["table_2"].notes[0]
    assert any("the longest has 11" in note for note in found["figure_1"].notes)
    with pytest.raises(InputError, match="table_2 needs xrd, sale, naics"):
        run_study(text.replace("panel: firms", "panel: firms, run: table_2"))
    with pytest.raises(InputError, match="'rd_sales' needs xrd, sale"):
        run_study(text + "regressions: {it: {panel: firms, y: spike, x: [rd_sales]}}")

    assert main(["inspect", "data/funda.csv"]) == 0
    shown = capsys.readouterr().out
    assert re.search(r"table_2 +needs xrd, sale, naics", shown)
    assert re.search(r"figure_a1 +in part", shown)
    assert re.search(r"Add to the WRDS query: .*\bxrd\b", shown)
    assert re.search(r"--inputs: cpi, depreciation, kpss, links", shown)
    assert main(["inspect", "data/cpi.csv"]) == 0
    assert "is the input cpi" in capsys.readouterr().out


def test_a_models_firms_go_through_the_same_code():
    Path("toy_firms.py").write_text(TOY_MODEL)
    text = """
    panels:
      raw: {source: model, model: toy_firms.py, set: {rate: 0.15}, firms: 5, years: 9, options: {rd: 0.02}}
      firms: {panel: raw, recipe: pecking_order, options: {screens: false, deflator: none, sector_digits: 0}}
    evidence: {it: {panel: firms, run: [table_a1]}}
    """
    (exhibit,) = exhibits(run_study(text).output("evidence", "it")).values()
    assert "simulated" in exhibit.tables[0].title
    assert exhibit.tables[0].values[[0, 4], 0] == pytest.approx([0.15, 0.02])
    with pytest.raises(InputError, match="no option 'rnd'"):
        run_study(text.replace("rd:", "rnd:"))


@pytest.mark.parametrize("name", recipes_with_analyses())
def test_the_documented_query_supports_every_step_and_analysis(name):
    query = re.search(r"```sql\n(.*?)```", (DOCS / "compustat.md").read_text(), re.DOTALL)[1]
    database = sqlite3.connect(":memory:")
    database.execute("attach ':memory:' as comp")
    for table in ("funda", "company"):
        database.execute(f"create table comp.{table} ({', '.join(ITEMS)})")
    columns = [column[0] for column in database.execute(query).description]
    database.close()
    recipe = load_recipe(name)
    planned = coverage(
        recipe.steps(recipe.options()), [*columns, "firm", "year", "reports_in_year"], known_inputs()
    )
    assert not planned.lacks_of_screens()
    for analysis in (load_analysis(name, found) for found in analysis_names(name)):
        assert not planned.lacks([*analysis.needs, *analysis.wants])


@pytest.mark.parametrize("name", recipes_with_analyses())
def test_every_option_is_documented(name):
    page = (DOCS / "evidence" / f"{name}.md").read_text()
    assert not [option for option in load_recipe(name).options.model_fields if f"`{option}`" not in page]
