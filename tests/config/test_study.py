from pathlib import Path

import pytest
from tests.pipeline.study import REPOSITORY

from firmsweep import InputError
from firmsweep.cli import main
from firmsweep.pipeline.study import checked_study, read_study_files


def load(tmp_path, text, encoding="utf-8"):
    file = tmp_path / "study.yaml"
    file.write_bytes(text.encode(encoding))
    return checked_study(read_study_files([file]), "study.yaml")


def sweep(keys):
    return f"sweeps:\n  s: {{model: pecking_order, {keys}}}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sweep: {}", "unknown key 'sweep'. Did you mean 'sweeps'"),
        (sweep("gird: {theta: [0.3]}"), "sweeps.s: unknown key 'gird'. Did you mean 'grid'"),
        ("sweeps: {s: {model: peking_order, grid: {theta: [0.3]}}}", "Did you mean 'pecking_order'"),
        ("sweeps: {s: {grid: {theta: [0.3]}}}", "the key 'model' is missing"),
        (sweep("grid: {thta: [0.3]}"), "parameter 'thta'. Did you mean 'theta'"),
        (sweep("grid: {beta: [0.9, 1.5]}"), "beta = 1.5 is outside its range"),
        (sweep("grid: {beta: [.nan]}"), "outside its range"),
        (sweep("grid: {theta: []}"), "the axis theta is empty"),
        (sweep("grid: {theta: {start: 0, stop: 1, num: 0}}"), "the axis theta is empty"),
        (sweep("grid: {theta: {start: 0, stpo: 1, num: 3}}"), "Did you mean 'stop'"),
        (sweep("grid: {theta: {start: 0, stop: 0.5, num: 3, scale: log}}"), "positive start"),
        (sweep("grid: {theta: [0.3, 0.30]}"), "repeats the value 0.3"),
        (sweep("grid: {theta: [high]}"), "theta must be a number"),
        (sweep("grid: {theta: [true]}"), "theta must be a number"),
        (sweep("grid: {}"), "exactly one of"),
        (sweep("grid: {theta: [0.3]}, points: {a: {}}"), "exactly one of"),
        (sweep("grid: {theta: [0.3]}, keep: [distributoin]"), "Did you mean 'distribution'"),
        (sweep("grid: {theta: [0.3]}, base: tabel4"), "Did you mean 'table4'"),
        (sweep("grid: {theta: [0.3]}, set: {theta: {regression: r, term: x}}"), "entry of regressions 'r'"),
        (sweep("grid: {theta: [0.3]}, uncertainty: {source: calibration}"), "needs a calibration"),
        (sweep("sample: {ranges: {theta: [0.5, 0.1]}, count: 4}"), "must rise"),
        (sweep("points: absent.csv"), "there is no file absent.csv"),
        (sweep("grid: {theta: [0.3], theta: [0.4]}"), "repeats the key 'theta'"),
        (
            sweep("sample: {ranges: {theta: [0.1, 0.5]}, count: 1000000000}"),
            "1,000,000,000 points and needs about",
        ),
        (sweep("grid: {theta: {start: 0, stop: 0.5, num: 10000000000000}}"), "GB of disk"),
        ("sweeps: {../up: {model: pecking_order, grid: {theta: [0.3]}}}", "becomes a file name"),
        ("sweeps: {'a b;$(c)': {model: pecking_order, grid: {theta: [0.3]}}}", "becomes a file name"),
        ("sweeps:\n\ts: {}", "line 2: not valid YAML"),
        ("sweeps: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("- a list", "expected `key: value` lines"),
        ("a: &a [*a]", "aliases expand"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as raised:
        load(tmp_path, text)
    assert "study.yaml" in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_numbers_read_as_people_write_them(tmp_path, encoding):
    text = sweep("grid: {subsidy: [1e-3, 2E-3, .5, '0.25', 0]}").replace("\n", "\r\n")
    assert load(tmp_path, text, encoding).sweeps["s"].axes() == {"subsidy": [0.001, 0.002, 0.5, 0.25, 0.0]}


def test_every_section_is_optional(tmp_path):
    assert list(load(tmp_path, "panels:\nsweeps:\n").entries()) == []


@pytest.mark.parametrize("file", sorted((REPOSITORY / "config").glob("*.yaml")), ids=lambda file: file.name)
def test_the_shipped_studies_are_valid(file, monkeypatch):
    monkeypatch.chdir(REPOSITORY)
    assert list(checked_study(read_study_files([file]), file.name).entries())


def test_snakemake_stops_on_a_mistake_before_any_job(study):
    study.write_sweep(grid={"c": [1]})
    output = study.snakemake(succeeds=False)
    assert "config/config.yaml: sweeps.s: grid: unknown toy parameter 'c'" in output
    assert "Traceback" not in output
    assert not (study.path / "outputs").exists()


def test_init_overwrites_nothing(tmp_path, capsys):
    Path(tmp_path / "Snakefile").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert "already has Snakefile" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["Snakefile"]
