"""A result is reused just as long as the code and the data that it came from are the same."""

import importlib
import os
import py_compile
import shutil
import subprocess
import sys
import uuid
from pathlib import Path

import pytest
import xarray as xr
from tests.pipeline.study import rules_run

import firmsweep
from firmkernels import fingerprint
from firmsweep.cli import main

MODEL = """
import importlib, importlib.util, sys
from pathlib import Path
from firmsweep import Model, Parameter, Result, Solution, kernel
HERE = Path(__file__).parent
{top}

def solve(point, keep):
    {inside}
    return Solution("ok", 0.0, {{"y": {value} * point["a"]}})

MODEL = Model("m", "", [Parameter("a", 1.0, "")], [Result("y", "")], solve, files={files})
"""
ON_PATH = "sys.path.insert(0, str(HERE / 'lib'))"
BY_LOCATION = "s = importlib.util.spec_from_file_location('h', HERE / 'lib/h.py'); h = importlib.util.module_from_spec(s); s.loader.exec_module(h)"  # noqa: E501
COMPILED = "\n@kernel\ndef k():\n    return {}"
# The helper that holds K, the model's lines at its top and inside `solve`, and how it then reads K.
ROUTES = {
    "package": ("pack/__init__.py", "import pack.leaf", "", "pack.K"),
    "package of a name": ("pack/__init__.py", "from pack.leaf import f", "", "f()"),
    "shared line": ("h.py", "import os; import h", "", "h.K"),
    "try": ("h.py", "try: import h\nexcept ImportError: pass", "", "h.K"),
    "sys.path": ("lib/h.py", f"{ON_PATH}; import h", "", "h.K"),
    "outside": ("../shared/h.py", "sys.path.append(str(HERE.parent / 'shared')); import h", "", "h.K"),
    "computed name": ("h.py", "h = importlib.import_module('H'.lower())", "", "h.K"),
    "by location": ("lib/h.py", BY_LOCATION, "", "h.K"),
    "late": ("h.py", "", "import h", "h.K"),
    "late, sys.path": ("lib/h.py", "", f"{ON_PATH}; import h", "h.K"),
    "late, computed": ("h.py", "", "h = importlib.import_module('H'.lower())", "h.K"),
    "frozen in a kernel": ("lib/h.py", f"{ON_PATH}; import h" + COMPILED.format("h.K"), "", "k()"),
    "data": ("k.txt", "", "", "float((HERE / 'k.txt').read_text()[4])"),
    "data in a kernel": (
        "k.txt",
        "K = float((HERE / 'k.txt').read_text()[4])" + COMPILED.format("K"),
        "",
        "k()",
    ),
}


def write_model(folder, route):
    helper, top, inside, value = ROUTES[route]
    for name in ("pack", "lib", "../shared"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    (folder / "pack/leaf.py").write_text("import sys\ndef f(): return sys.modules['pack'].K")
    model = folder / f"m_{uuid.uuid4().hex[:8]}.py"
    files = [helper] if helper.endswith(".txt") else []
    model.write_text(MODEL.format(top=top, inside=inside, value=value, files=files))
    return model, folder / helper


def rewrite(file, text):
    """With the old time and, for Python, the old bytecode: the hardest edit to see."""
    if file.suffix == ".py" and file.exists():
        py_compile.compile(file)
    file.write_text(text)
    os.utime(file, (1e9, 1e9))


def swept(model):
    found = firmsweep.sweep(str(model), grid={"a": [1]}, parts=model.parent / "parts")
    return found["y"].item(), found.attrs["points_computed"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("route", ROUTES)
def test_an_edit_is_seen_however_it_reaches_the_model(route, tmp_path):
    model, helper = write_model(tmp_path / "study", route)
    rewrite(helper, "K = 1")
    assert [swept(model), swept(model)] == [(1, 1), (1, 0)]
    assert firmsweep.solve(str(model))["y"] == 1
    rewrite(helper, "K = 2")
    assert swept(model) == (2, 1)
    assert firmsweep.solve(str(model))["y"] == 2
    rewrite(helper, "K = 1")
    assert swept(model) == (1, 0)


def test_a_helper_that_the_notebook_imported_first_is_loaded_afresh(tmp_path, monkeypatch):
    model, helper = write_model(tmp_path, "sys.path")
    rewrite(helper, "K = 1")
    monkeypatch.syspath_prepend(helper.parent)
    monkeypatch.delitem(sys.modules, "h", raising=False)
    importlib.import_module("h")
    rewrite(helper, "K = 2")
    assert firmsweep.solve(str(model))["y"] == swept(model)[0] == 2


def test_two_models_may_have_helpers_of_one_name(tmp_path):
    models = []
    for k in (1, 2):
        model, helper = write_model(tmp_path / f"study{k}", "late")
        helper.write_text(f"K = {k}")
        models.append(str(model))
    assert [firmsweep.solve(model)["y"].item() for model in models * 2] == [1, 2, 1, 2]


def test_comments_docstrings_and_layout_cost_nothing(tmp_path):
    model, helper = write_model(tmp_path, "frozen in a kernel")
    helper.write_text("K = 1")
    assert swept(model) == (1, 1)
    compiled = list(fingerprint.cache_root().glob(f"{model.stem}-*/*.nbc"))
    helper.write_text('"""Costs."""\n\nK = (1)  # per unit\n')
    model.write_text("# a note\n" + model.read_text().replace("def k():", 'def k():\n    """Twice."""'))
    assert swept(model) == (1, 0)
    assert firmsweep.solve(str(model))["y"] == 1
    assert list(fingerprint.cache_root().glob(f"{model.stem}-*/*.nbc")) == compiled != []


def test_a_declared_file_that_is_missing_is_named(tmp_path):
    with pytest.raises(firmsweep.InputError, match=r"declares the file .*k\.txt"):
        firmsweep.solve(str(write_model(tmp_path, "data")[0]))


def test_a_large_file_is_compared_by_content(tmp_path):
    file = tmp_path / "large"
    rewrite(file, "1" * 6_000_000)
    first = fingerprint.data_digest(file)
    assert fingerprint.data_digest(Path(shutil.copyfile(file, "copy"))) == first
    rewrite(file, "1" * 5_999_999 + "2")
    assert fingerprint.data_digest(file) != first


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("damage", [Path.unlink, lambda file: file.write_bytes(file.read_bytes()[:-1])])
def test_a_query_refuses_a_store_with_any_file_lost_or_cut(toy, damage, capsys):
    firmsweep.sweep(toy, grid={"a": [1, 2]}, store="whole.zarr")
    xr.open_zarr("whole.zarr")[["total"]].to_zarr("part.zarr")
    assert main(["query", "part.zarr"]) == 0
    for chunk in Path("whole.zarr").glob("*/c/*"):
        shutil.copytree("whole.zarr", "s.zarr", dirs_exist_ok=True)
        damage("s.zarr" / chunk.relative_to("whole.zarr"))
        assert main(["query", "s.zarr"]) == 2
        assert "is damaged" in capsys.readouterr().err


def test_a_study_notices_damage_and_new_editions_but_not_a_copy(study):
    fit = {"model": "toy.py", "fit": {"a": [0, 9]}, "targets": {"total": 23}, "starts": 1, "profile": 0}
    sweep = {"model": "toy.py", "base": "c", "grid": {"b": [1, 2]}}
    study.write({"calibrations": {"c": fit}, "sweeps": {"s": sweep, "t": sweep}})
    study.snakemake("outputs/sweeps/s.zarr", "outputs/sweeps/t.zarr", "outputs/report/index.html")

    copy = study.path.with_name("copy")
    subprocess.run(["cp", "-r", study.path, copy], check=True)
    study.path = copy
    for file in (copy / "outputs/calibrations").rglob("*"):  # as if it had been copied last
        os.utime(file)
    assert rules_run(study.snakemake("-n")) == []

    solves = len(study.calls())
    shutil.rmtree(copy / "outputs/sweeps/s.zarr/total/c")
    assert "store damaged" in study.call("firmsweep", "status")
    study.call("firmsweep", "prune")
    assert rules_run(study.snakemake()) == ["report", "sweep"]
    assert study.store()["total"].to_numpy() == pytest.approx([13, 23])
    assert len(study.calls()) == solves

    study.snakemake("outputs/calibrations/c.zarr", "--forcerun", "calibration")
    for file in (copy / "outputs/sweeps").rglob("*"):
        os.utime(file)
    assert rules_run(study.snakemake("-n")) == ["report", "sweep"]


def test_a_model_in_a_package_that_is_already_imported_has_the_code_that_workers_see():
    importlib.import_module("benchmarks.plain")
    file = Path(sys.modules["benchmarks.plain"].__file__).with_name("normal_rates.py")
    assert (firmsweep.sweep(file, points=[{}])["status"] == "ok").all()
