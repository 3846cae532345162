import io
import json

import pandas as pd
import pytest

import firmsweep
from firmsweep.cli import main
from firmsweep.io import query as querying


@pytest.fixture
def query(toy, tmp_path, capsys):
    grid = {"a": {"start": 0.1, "stop": 0.5, "num": 5}, "b": [1, 2, 3], "fault": ["none", "no_root"]}
    firmsweep.sweep(toy, grid=grid, keep="distribution", store=tmp_path / "s.zarr")

    def run(*words, code=0):
        capsys.readouterr()
        assert main(["query", str(tmp_path / "s.zarr"), *words]) == code
        return capsys.readouterr()[bool(code)]

    return run


def test_filters_and_formats(query, monkeypatch):
    def totals(*words):
        return [row["total"] for row in json.loads(query(*words, "--format", "json"))]

    assert totals("--where", "a=0.3", "b=2") == [20.3, None]
    assert totals("--where", "a=0.2:0.3", "--where", "b>=3", "status=ok") == [30.2, 30.3]
    assert totals("--where", "a=0.1,0.5", "total<11", "nodes=3") == [10.1, 10.5]
    assert totals("--where", "total>99") == []
    assert totals("--where", "b<3", "--best", "product") == [20.5]
    whole = query("--format", "csv")
    monkeypatch.setattr(querying, "_BLOCK_ROWS", 4)
    assert query("--format", "csv") == whole
    assert totals("--lowest", "product") == [10.1]
    assert len(pd.read_csv(io.StringIO(whole))) == 30
    array = pd.read_csv(
        io.StringIO(
            query("--where", "a=0.5", "b=1", "fault=none", "--vars", "distribution", "--format", "csv")
        )
    )
    assert array.set_index("node")["distribution"].to_dict() == {0: 0.5, 1: 1.5, 2: 2.5}
    assert query("--where", "a=0.3", "b=2", "fault=none", "--vars", "total").split()[-5:] == [
        "total",
        "0.3",
        "2",
        "none",
        "20.3",
    ]


def test_mistakes_are_named(query):
    assert "the nearest are 0.3 and 0.4" in query("--where", "a=0.33", code=2)
    assert "Did you mean 'total'" in query("--vars", "totl", code=2)
    assert "Did you mean 'none'" in query("--where", "fault=non", code=2)
    assert "it is 3 at every point" in query("--where", "nodes=4", code=2)
    assert "Did you mean 'ok'" in query("--where", "status=okay", code=2)
    assert "takes a number" in query("--where", "a=high", code=2)
    assert "expected NAME=VALUE" in query("--where", "a", code=2)


def test_a_label_is_no_formula_in_csv(toy, tmp_path, capsys):
    firmsweep.sweep(toy, points={"=1+1": {"a": -1}}, store=tmp_path / "s.zarr")
    main(["query", str(tmp_path / "s.zarr"), "--vars", "total", "--format", "csv"])
    assert capsys.readouterr().out.splitlines() == ["point,a,total", "'=1+1,-1.0,19.0"]


def test_solve_prints_json_and_refuses_bad_input(toy, capsys):
    assert main(["solve", toy, "--json", "a=1e-3", "preset=big", "bonus=true"]) == 0
    assert json.loads(capsys.readouterr().out)["total"] == pytest.approx(120.001)
    assert main(["solve", toy, "fault=no_root", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["total"] is None
    assert main(["solve", toy, "b=0"]) == 2
    assert "b = 0 is outside its range (0, inf]" in capsys.readouterr().err
