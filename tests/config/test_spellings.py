"""Both labor and labour are accepted wherever a model's name for something goes."""

import json

import pytest
from tests.calibrations.stage import checked, run_entry

import firmsweep
from firmsweep.cli import main

THEIRS, OURS = "labour_disutility", "labor_disutility"
RANGE = [0.009, 0.011]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_either_spelling_solves_the_same_economy():
    for model, preset, ours, theirs, value in [
        ("long_shadows", None, "labor_supply", "labour_supply", 0.52),
        ("pecking_order", "labor", "labour_supply", "labor_supply", 100.0),
    ]:
        one, other = (firmsweep.solve(model, preset, **{name: value}) for name in (ours, theirs))
        assert one.identical(other) and one.attrs[ours] == value and one["status"] == "ok"


def test_both_spellings_at_once_are_refused():
    with pytest.raises(firmsweep.InputError, match="are the same"):
        firmsweep.solve("vintage_adoption", **{OURS: 0.01, THEIRS: 0.02})
    with pytest.raises(firmsweep.InputError, match="are the same"):
        firmsweep.sweep("vintage_adoption", grid={OURS: [0.01], THEIRS: [0.02]})


@pytest.mark.parametrize(
    ("section", "keys"),
    [
        ("sweeps", '{"grid": {"NAME": [0.009, 0.01]}}'),
        ("sweeps", '{"grid": {"tau": [0.2]}, "set": {"NAME": 0.009}}'),
        ("sweeps", '{"sample": {"ranges": {"NAME": [0.009, 0.011]}, "count": 2}}'),
        ("sweeps", '{"points": {"one": {"NAME": 0.009}}}'),
        ("sweeps", '{"points": "NAME.csv"}'),
        (
            "calibrations",
            '{"fit": {"NAME": [0.009, 0.011]}, "targets": {"NAME": 0.01}, "set": {"normalise": false}}',
        ),
        ("searches", '{"vary": {"NAME": [0.009, 0.011]}, "match": {"NAME": {"set": {"NAME": 0.01}}}}'),
        (
            "sensitivities",
            '{"ranges": {"NAME": [0.009, 0.011], "tau": [0.2, 0.3]}, "results": "NAME", "count": 16}',
        ),
    ],
)
def test_an_entry_gives_the_same_store_under_either(section, keys, tmp_path):
    stores = []
    for name in (OURS, THEIRS):
        (tmp_path / f"{name}.csv").write_text(f"{name}\n0.009\n")
        entry = {"model": "vintage_adoption", **json.loads(keys.replace("NAME", name))}
        stores.append(run_entry(checked(**{section: {name: entry}}), section, name).load())
    # A target keeps the name that the user gave it.
    ours, theirs = (store.drop_vars(["moment", "moment_2"], errors="ignore") for store in stores)
    assert ours.equals(theirs)


def test_a_query_takes_either(capsys):
    firmsweep.sweep("vintage_adoption", grid={OURS: RANGE}, store="s.zarr")
    main(["query", "s.zarr", "--where", f"{THEIRS}=0.009", "rd_labour_share=0", "--format", "json"])
    assert [row[OURS] for row in json.loads(capsys.readouterr().out)] == [0.009]
