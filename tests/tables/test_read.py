import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmkernels.errors import InputError
from firmsweep.io.readers import raw, source
from firmsweep.io.readers.dates import read_dates
from firmsweep.io.readers.numbers import NumberReader
from firmsweep.io.readers.read import read_table

CLEAN = "name,theta,size,free\nbase,0.39,1200.5,false\ncafé,0.125,-3,true\n"
EXPECTED = pd.DataFrame(
    {"name": ["base", "café"], "theta": [0.39, 0.125], "size": [1200.5, -3], "free": [False, True]}
)
EUROPEAN = "name;theta;size;free\nbase;0,39;1.200,5;FALSE\ncafé;0,125;-3;TRUE\n"
FORMS = {
    "clean": CLEAN.encode(),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "windows": CLEAN.replace("\n", "\r\n").encode(),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "spaces": CLEAN.replace(",", " , ").encode(),
    "european": EUROPEAN.encode("cp1252"),
    "sep line": f"sep=;\n{EUROPEAN}".encode(),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"').replace("-3", "(3)").encode(),
    "percent": CLEAN.replace("0.125", "12.5%").encode(),
    "title": f"Scenarios, second draft\n,,,\n{CLEAN}\nSource: our own\n".encode(),
    "padded notes": f"Scenarios,,,\n{CLEAN},,,\nMade last May,,,\n".encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n").encode(),
    "trailing separator": CLEAN.replace("false\n", "false,\n").replace("true\n", "true,\n").encode(),
    "index": EXPECTED.to_csv().encode(),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
}


def saved(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("form", FORMS)
def test_text_as_people_save_it(tmp_path, form):
    pd.testing.assert_frame_equal(read_table(saved(tmp_path, FORMS[form])), EXPECTED)


def test_a_workbook_with_a_cover_and_a_title_inside_a_zip(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Read me": ["See the next sheet"]}).to_excel(book, sheet_name="cover", index=False)
        EXPECTED.to_excel(book, sheet_name="points", index=False, startrow=2, startcol=1)
        book.sheets["points"]["A1"] = "Scenarios"
    with zipfile.ZipFile(tmp_path / "book.zip", "w") as archive:
        archive.write(tmp_path / "book.xlsx", "folder/book.xlsx")
        archive.writestr("__MACOSX/._book.xlsx", "")
    for name in ("book.xlsx", "book.zip"):
        pd.testing.assert_frame_equal(read_table(tmp_path / name), EXPECTED)


@pytest.mark.parametrize(
    "text",
    ["theta\n0.1\n0.25", "theta\n0,1\n0,25\n", "theta,\n0.1,\n0.25,\n", "My points\n\ntheta\n.1\n.25\n"],
)
def test_one_column(tmp_path, text):
    assert read_table(saved(tmp_path, text)).to_dict("list") == {"theta": [0.1, 0.25]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("a,a\n1,2\n", "both read as 'a'"),
        ("a,b\n1,2\n\n3,4\n5\n", "row 5: the header has 2 fields"),
        ("a;b\n1;1.234\n2;5\n", "column 'b', row 2 .*thousands"),
        ("a;b\n1;1.5\n2;2,5\n3;3,5\n", "column 'b', row 2 .*both"),
        ('a,b\n1,x\n2,"y\n3,z\n4,w\n', "column 'b', row 3.*quote"),
        ("<!DOCTYPE html><p>Log in", "not a table"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cannot be unpacked"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"PAR1 and no more", "damaged"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read_table(saved(tmp_path, content))


def test_limits(tmp_path, monkeypatch):
    long = ("a,b\n" + "1,2\n" * 1000).encode()
    with zipfile.ZipFile(tmp_path / "long.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("long.csv", long)
    with monkeypatch.context() as patch:
        patch.setattr(source, "MAX_BYTES", 1000)
        for make in (lambda: saved(tmp_path, long), lambda: saved(tmp_path, gzip.compress(long))):
            with pytest.raises(InputError, match="more than the limit"):
                read_table(make())
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read_table(tmp_path / "long.zip")
    monkeypatch.setattr(raw, "MAX_CELLS", 100)
    with pytest.raises(InputError, match="more than 100 cells"):
        read_table(tmp_path / "long.zip")


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=6),
    st.sampled_from([("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\u202f", ",")]),
)
def test_a_number_is_read_rightly_or_refused(thousandths, marks):
    values = np.array(thousandths) / 1000
    text = pd.Series([f"{value:,.3f}".translate(dict(zip(b",.", marks, strict=True))) for value in values])
    try:
        read = NumberReader([text], separator=";").read(text)
    except InputError:
        assert np.all((np.abs(values) >= 1) & (np.abs(values) < 1000))  # the only numbers with two readings
        read = NumberReader([text], decimal=marks[1]).read(text)
    assert list(read) == list(values)


@given(
    st.lists(st.integers(0, 800), min_size=1, max_size=5),
    st.sampled_from(
        ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d%b%Y", "%b %d, %Y"]
    ),
    st.sampled_from(["", " 00:00:00"]),
)
def test_month_ends_in_any_format(months, layout, time):
    dates = pd.Series([pd.Timestamp("1955-01-31") + pd.offsets.MonthEnd(count) for count in months])
    assert list(read_dates(dates.dt.strftime(layout + time), monthly=True)) == list(dates)


def test_day_and_month_are_never_guessed():
    text = pd.Series(["01/02/2020", "03/04/2020"], name="filed")
    with pytest.raises(InputError, match=r"'filed'.*either way round"):
        read_dates(text)
    assert read_dates(text, "day_first")[0] == pd.Timestamp("2020-02-01")
    assert read_dates(pd.concat([text, pd.Series(["12/25/2020"])]))[1] == pd.Timestamp("2020-03-04")


@pytest.mark.parametrize("epoch", ["1899-12-30", "1960-01-01"])
def test_counts_of_days_from_excel_and_sas(epoch):
    dates = pd.Series(pd.to_datetime(["1998-12-31", "2004-02-29", "2013-06-30"]))
    assert list(read_dates((dates - pd.Timestamp(epoch)).dt.days.astype(float), monthly=True)) == list(dates)
