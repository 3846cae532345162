from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from tests.evidence.test_planted import assert_cell, table
from tests.panels.studies import run_study
from tests.pipeline.study import StudyFolder

import firmsweep
from firmkernels.errors import InputError
from firmsweep.data.inputs.industries import read_capital_ratios
from firmsweep.data.panel import open_panel
from firmsweep.data.simulated import behaviour
from firmsweep.data.simulated.files import side_files, write_export
from firmsweep.io.exhibits import read_exhibits as exhibits

# Firm 1 skips 2012 and has a loss in 2011. Firm 2 is a bank, and firm 3's R&D is negative.
EXPORT = """gvkey,fyear,sic,naics,sale,at,emp,ppegt,ppent,dp,dpact,oibdp,capx,xrd
1,2010,2834,325412,900,1,2,800,400,100,100,200,40,150
1,2011,2834,325412,900,1,2,900,500,100,200,-5,60,80
1,2013,2834,325412,900,1,2,1000,600,100,150,200,50,
1,2014,2834,325412,250,1,2,1000,600,100,100,200,50,10
2,2013,6020,522110,900,1,2,800,400,100,100,200,40,0
3,2013,2834,,900,1,2,800,400,100,100,200,40,-9
"""
MACRO = """year,gdp_deflator,investment_price,wage
2010,40,50,50000
2011,45,80,50000
2012,50,100,50000
2013,100,120,50000
2014,100,125,50000
"""
TERMS = {"rd_linear": "rd_linear", "rd_square": "rd_square", "spillover": "spillover", "gamma": "log_labour"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cleaned(files, **options):
    Path("data").mkdir(exist_ok=True)
    for name, text in {"funda": EXPORT, "macro": MACRO, **files}.items():
        Path(f"data/{name}.csv").write_text(text)
    entry = {"path": "data/funda.csv", "inputs": "data", "recipe": "rd_spillovers", "options": options}
    panel = open_panel(run_study(yaml.safe_dump({"panels": {"it": entry}})).output("panels", "it"))
    return panel.frame.set_index("year"), " ".join(panel.about.notes)


def test_the_recipe_by_hand():
    rows, notes = cleaned({})
    assert list(rows.index) == [2010, 2013, 2014]
    assert rows.loc[2013, ["value_added", "materials"]].tolist() == pytest.approx([0.15, 0.3])
    stock = 0.3 * 0.85**2 + 0.1 * 0.85
    assert rows.rd_stock.tolist() == pytest.approx([1e-6, stock, 0.85 * stock], abs=1e-6)
    assert rows.rd_stock_steady[2013] == pytest.approx(stock + 0.85**3 * 0.3 / 0.15)
    assert rows.rd_stock_growing[2010] == pytest.approx(0.3 / 0.23)
    # In 2013 capital is (2 + 1.5) / 2 years old, so it was bought a quarter of the way from 2011 to 2012.
    assert rows.capital.tolist() == pytest.approx([np.nan, np.nan, 1 / 0.85], nan_ok=True)
    assert "1 rows have no positive materials" in notes
    assert "average-age method" in notes

    rows, _ = cleaned({}, gaps="interpolate", rd_unit="millions")
    assert rows.log_rd[2013] == pytest.approx(np.log1p(1000 * (stock + 0.05)), rel=1e-5)


def test_bea_capital_is_used_once_its_ratios_are_given():
    by_code = {"capital_ratios": "bea_code,year,ratio\n3250,2013,1.5\n5210,2013,9\n"}
    with pytest.raises(InputError, match=r"inputs\.industries must map"):
        cleaned(by_code)
    by_prefix = {"capital_ratios": "Year;NAICS;Ratio\n2013;32;9\n2013;325;1,5\n"}
    for files in (by_code | {"industries": "naics_prefix,bea_code\n325,3250\n"}, by_prefix):
        rows, notes = cleaned(files)
        assert rows.capital[2014] == pytest.approx(0.6 * 1.5 / 1.2)
        assert "by the BEA method" in notes
        assert "lacks the industry or year of 3 rows" in notes
    assert cleaned({}, capital="average_age")[0].capital[2014] == pytest.approx(1 / 0.85)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("325,2013,130", "not a percentage"),
        ("325,2013,1.1\n325,2013,1.2", "different values"),
        ("325,2013,", "blank"),
    ],
)
def test_bad_ratios_are_refused(rows, message):
    Path("ratios.csv").write_text(f"naics,year,ratio\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_capital_ratios(Path("ratios.csv"), "capital_ratios")


def test_the_planted_coefficients_come_out(simulated):
    panel = simulated("rd_spillovers", draws=30)
    cells = table(panel, "table_b3")
    assert_cell(behaviour.RD_LINEAR, cells, "Own R&D stock", "(4)")
    assert_cell(behaviour.RD_SQUARE, cells, "Its square", "(4)")
    assert_cell(behaviour.SPILLOVER, cells, "Times aggregate R&D", "(4)")
    cells = table(panel, "table_b4")
    assert_cell(behaviour.CAPITAL_ELASTICITY, cells, "Capital", "(4)")
    assert_cell(behaviour.LABOUR_ELASTICITY, cells, "Labour", "(4)")
    assert (table(panel, "shenoy_test").loc["p-value"] > 0.01).all()


def test_every_exhibit_is_filled():
    study = run_study("""
    panels: {firms: {source: simulated, firms: 600, recipe: rd_spillovers, options: {draws: 8, industry_draws: 8}}}
    evidence: {it: {panel: firms}}
    """)
    found = exhibits(study.output("evidence", "it"))
    assert len(found) == 11
    for name, exhibit in found.items():
        values = np.isfinite(exhibit.tables[0].values)
        assert values.any(axis=0).all(), name
        assert values.any(axis=1).all(), name
        assert exhibit.published or exhibit.figures
    for line in found["figure_b1"].figures[0].plots[0].series:
        assert np.trapezoid(line.y, line.x) == pytest.approx(1, abs=0.02)


def test_new_data_reruns_the_estimation_and_then_the_sweep(tmp_path):
    study, fixed = StudyFolder(tmp_path / "study"), {"rd_scale": 1, "cash_nodes": 32, "rd_nodes": 16}
    (data := study.path / "data").mkdir(exist_ok=True)
    export = write_export(data, 600, 0)
    for name in ("gdp_deflator", "investment_price", "wage"):
        side_files(data, 600, 0)[name]()
    keys = {
        "y": "log_value_added",
        "free": ["log_labour"],
        "state": ["log_capital"],
        "proxy": "log_materials",
    }
    links = {name: {"regression": "acf", "term": term} for name, term in TERMS.items()}
    study.write(
        {
            "panels": {"firms": {"path": "data/funda.csv", "inputs": "data", "recipe": "rd_spillovers"}},
            "regressions": {
                "acf": {"panel": "firms", "estimator": "acf", "rd": "log_rd", "draws": 8, **keys}
            },
            "sweeps": {
                "s": {"model": "rd_spillovers", "set": links | fixed, "grid": {"subsidy": [0.05, 0.5]}}
            },
        }
    )
    target = "outputs/sweeps/s.zarr"

    def run():
        study.snakemake(target)
        estimates, output = study.store("acf", "regressions"), study.store().output.sel(subsidy=0.5).item()
        assert (estimates.se > 0).all()
        point = {name: estimates.coef.sel(term=term).item() for name, term in TERMS.items()}
        direct = firmsweep.solve("rd_spillovers", subsidy=0.5, **point, **fixed)
        assert output == pytest.approx(float(direct["output"]), rel=1e-6)
        return output

    before = run()
    assert "Nothing to be done" in study.snakemake(target, "--dry-run")
    pd.read_csv(export, dtype=str).query("fyear < '2005'").to_csv(export, index=False)
    assert run() != pytest.approx(before, rel=1e-4)
