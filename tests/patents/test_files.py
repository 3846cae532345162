import csv

import numpy as np
import pandas as pd
import pytest
from tests.patents.files import joined, save, tables

from firmkernels.errors import InputError
from firmsweep.cli import main
from firmsweep.data.patents import readers
from firmsweep.io.readers import delimited


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return joined(save(tmp_path_factory.mktemp("patents")))


def test_shares_and_stocks_are_those_counted_by_hand(clean):
    frame, about = clean
    # Shares of 1/2 (a repeated citation counts once), 3/10 and 1/10, and one patent that cites nothing.
    assert frame.loc["001001", 2000].to_dict() == pytest.approx(
        {
            "patents": 4,
            "citing_patents": 3,
            "self_citation_share": 0.3,
            "internal_30": 2 / 3,
            "internal_fuzzy_30": (1 + 1 + 1 / 3) / 3,
            "internal_50": 1 / 3,
            "internal_fuzzy_50": (1 + 0.6 + 0.2) / 3,
            "patent_stock": 6,
        }
    )
    np.testing.assert_array_equal(frame.loc["001001", "patent_stock"], [2, 6, 7, np.nan])
    np.testing.assert_array_equal(frame.loc["001002", "patents"], [0, 0, 1, np.nan])
    np.testing.assert_array_equal(frame.loc["001002", "internal_50"], [np.nan, np.nan, 1, np.nan])
    merged = [row["Left"] for label, row in about.counts["patents"].items() if label.startswith("Merged")]
    assert merged == [10, 10, 9, 8, 6]


def test_options_change_whose_patents_are_own_and_the_stock(clean, tmp_path):
    frame, _ = joined(save(tmp_path), self_citation="firm", patent_depreciation=0.5)
    assert [rows.loc[("001001", 1999), "internal_50"] for rows in (clean[0], frame)] == [0, 1]
    assert frame.loc[("001001", 2000), "patent_stock"] == 4 + 0.5 + 0.25


@pytest.mark.parametrize(
    ("older", "keys"),
    [
        (True, {"quoting": csv.QUOTE_ALL}),
        (False, {"suffix": ".csv", "sep": ";", "encoding": "cp1252", "lineterminator": "\r\n"}),
        (False, {"suffix": ".txt", "encoding": "utf-16"}),
        (True, {"suffix": ".csv.gz", "sep": ",", "encoding": "utf-8-sig"}),
        (False, {"suffix": ".parquet"}),
    ],
)
def test_other_layouts_encodings_and_separators_read_the_same(clean, tmp_path, monkeypatch, older, keys):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 256)
    frame, about = joined(save(tmp_path, tables(older), **keys))
    pd.testing.assert_frame_equal(frame, clean[0])
    assert about.counts == clean[1].counts


def test_a_link_table_replaces_matching(tmp_path):
    links = pd.DataFrame({"patent_num": ["4,000,004", "04000005", "4000009.0"], "GVKEY": [1002, 1002, 1003]})
    frame, _ = joined(save(tmp_path, tables() | {"patent_links": links}), review := tmp_path / "review.csv")
    assert frame.groupby("firm")["patents"].sum().tolist() == [0, 2, 1]
    assert frame.loc[("001002", 2000), "self_citation_share"] == pytest.approx(0.4)
    assert not review.exists()


def test_patent_ids_have_one_spelling():
    spelt = pd.Series(["d0674253", "US5354551B2", "RE28,671", "10000000", "NULL"], name="id")
    assert readers.patent_ids(spelt).fillna("").tolist() == ["D674253", "5354551", "RE28671", "10000000", ""]


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("patent_assignee", None, "add inputs.patent_assignees"),
        ("uspatentcitation", lambda rows: rows.iloc[:, :1], "no column citation_patent_id or citation_id"),
        ("uspatentcitation", lambda rows: rows.assign(patent_id="7"), "no row of inputs.citations"),
        (
            "uspatentcitation",
            lambda rows: rows.replace("4000009", "4.00E+06"),
            r"citation.tsv.zip: .* row 28 .*rounded",
        ),
        (
            "application",
            lambda rows: rows.assign(patent_id="7"),
            "no patent is left at the step 'Merged: All'",
        ),
        ("application", lambda rows: rows[:0], "no rows below its header"),
    ],
)
def test_faults_are_named(tmp_path, monkeypatch, name, change, message):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 256)
    found = tables(older=True)
    table = found.pop(name)
    with pytest.raises(InputError, match=message):
        joined(save(tmp_path, found | ({name: change(table)} if change else {})))


def test_inspect_describes_a_bulk_file(tmp_path, capsys):
    assert main(["inspect", str(save(tmp_path) / "g_us_patent_citation.tsv.zip")]) == 0
    shown = capsys.readouterr().out
    assert "is the input citations" in shown
    assert "29 rows" in shown


def test_patentsviews_samples(public_data):
    def read(reader, name):
        return pd.concat(reader(public_data / f"patentsview_{name}", "").batches())

    patents = read(readers.read_patents, "legacy_patent.tsv")
    assert patents["patent"].tolist() == [str(10_000_000 + number) for number in range(9)]
    assert patents[["us", "utility", "granted"]].all(axis=None)
    assert not patents["withdrawn"].any()
    citations = read(readers.read_citations, "legacy_uspatentcitation.tsv")
    plain = pd.read_csv(public_data / "patentsview_legacy_uspatentcitation.tsv", sep="\t", dtype=str)
    assert citations.to_numpy().tolist() == plain[["patent_id", "citation_id"]].to_numpy().tolist()
    assignees = read(readers.read_assignees, "assignee_sample.csv")
    types = pd.read_csv(public_data / "patentsview_assignee_sample.csv")["assignee_type"]
    assert assignees["corporate"].tolist() == types.isin([2, 12]).tolist()
