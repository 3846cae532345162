import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest

from firmkernels.errors import InputError
from firmsweep.cli import main
from firmsweep.data.inputs.catalogue import locate
from firmsweep.data.inputs.industries import by_longest_prefix, read_gross_output, read_industries
from firmsweep.data.inputs.series import read_series
from firmsweep.data.inputs.taxes import FEDERAL_BONUS, read_bonus, read_depreciation, yearly_bonus

QUARTERS = "observation_date,GDPDEF\n2000-01-01,1\n2000-04-01,2\n2000-07-01,3\n2000-10-01,6\n2001-01-01,9\n"


def series(folder, text, name="gdp_deflator"):
    (folder / "series.csv").write_text(text)
    return read_series(folder / "series.csv", name).to_dict()


@pytest.mark.parametrize(
    "text",
    [
        QUARTERS,
        "DATE;VALUE\n1/1/2000;1\n4/1/2000;2\n7/1/2000;3,0\n10/1/2000;6\n1/1/2001;.\n",
        "Year,cpi,GDP deflator\n2000,7,3\n2001,8,\n",
        "series,year,value\ncpi,2000,7\ngdp_deflator,2000,3\n",
    ],
)
def test_layouts_of_a_series_and_its_unfinished_year(tmp_path, text):
    assert series(tmp_path, text) == {2000: 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,cpi\n2000,7\n", "no column gdp_deflator"),
        ("year,gdpdef\n2000,2.1\n2001,-0.3\n", "row 3.*positive level"),
        ("year,gdpdef\n2000,2\n2000,3\n", "rows 2, 3 give different values"),
    ],
)
def test_a_wrong_series_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        series(tmp_path, text)


def test_the_agencies_files_are_found_and_agree(public_data):
    files = locate(public_data)
    assert files["cpi"].name == "CPIAUCSL.csv"
    monthly, yearly = read_series(files["cpi"], "cpi"), read_series(files["wage"], "cpi")
    np.testing.assert_allclose(monthly[yearly.index], yearly, atol=1e-3)
    assert 2025 in monthly  # which lacks October
    assert read_series(files["investment_price"], "investment_price")[2017] == 100

    output, plain = read_gross_output(files["gross_output"], ""), pd.read_csv(files["gross_output"])
    assert (
        output.query("31 <= first <= 33").gross_output.sum()
        == plain.query("sector == '31-33'").gross_output.sum()
    )
    z0 = read_industries(files["industries"], "").map(read_depreciation(files["depreciation"], ""))
    listed = pd.read_csv(files["depreciation"], index_col="bea_code")["z0"]
    assert (
        by_longest_prefix(pd.Series(["111998", "211111"]), z0).tolist() == listed[["111CA", "211"]].tolist()
    )
    pd.testing.assert_series_equal(yearly_bonus(read_bonus(files["bonus"], "")), yearly_bonus(FEDERAL_BONUS))


def test_bonus_by_year():
    assert yearly_bonus(FEDERAL_BONUS)[[2000, 2001, 2006, 2011]].tolist() == pytest.approx(
        [0, 0.3 * 112 / 365, 0, 1]
    )
    assert yearly_bonus(FEDERAL_BONUS, "year_end")[2001] == 0.3
    assert 2025 not in yearly_bonus(FEDERAL_BONUS)


def test_two_files_for_one_input_are_refused(tmp_path):
    for name in ("cpi.csv", "CPI.xlsx"):
        (tmp_path / name).touch()
    with pytest.raises(InputError, match="could be the input cpi"):
        locate(tmp_path)


class Fred(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.partition("?id=")[2]
        body = ("<html>Busy" if name == "BUSY" else QUARTERS.replace("GDPDEF", name)).encode()
        self.send_response(404 if name == "NONE" else 200)
        self.send_header("Content-Length", str(len(body) + 50 * (name == "SHORT")))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def fred(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Fred) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        url = f"http://127.0.0.1:{server.server_port}/fredgraph.csv"
        yield lambda *names: main(["fred", *names, "--to", str(tmp_path / "data"), "--url", url])
        server.shutdown()


def test_downloads_are_found_as_inputs(fred, tmp_path):
    assert fred() == 0
    found = locate(tmp_path / "data")
    assert {name: read_series(path, name)[2000] for name, path in found.items()} == dict.fromkeys(
        ("cpi", "gdp_deflator", "investment_price"), 3
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("NONE", "Is NONE a FRED id"),
        ("BUSY", "did not answer"),
        ("SHORT", "cut short"),
        ("../up", "not a FRED id"),
    ],
)
def test_a_failed_download_keeps_the_old_file(fred, tmp_path, capsys, name, message):
    (tmp_path / "data").mkdir()
    (old := tmp_path / "data" / f"{name}.csv").write_text("old")
    assert fred(name) == 2
    assert message in capsys.readouterr().err
    assert old.read_text() == "old"
