import io
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from firmkernels.errors import InputError
from firmsweep import read_panel
from firmsweep.data.compustat.items import ITEMS

CLEAN = """gvkey,datadate,fyear,indfmt,curcd,conm,sic,naics,at,sale,xrd
001045,2019-12-31,2019,INDL,USD,"CAFÉ, INC",4512,481111,59995.125,45768.5,
001045,2020-12-31,2020,INDL,USD,"CAFÉ, INC",4512,481111,62008.0,-0.125,0.0
001690,2004-03-31,2003,INDL,USD,NA,,33,1.234,8279.0,489.1
001690,2006-06-30,2006,INDL,USD,NA,,33,17205.0,19315.0,712.0
"""


def table():
    return pd.read_csv(
        io.StringIO(CLEAN), dtype={"gvkey": str, "naics": str}, keep_default_na=False, na_values=[""]
    )


def native():
    frame = table()
    return frame.astype({"gvkey": float, "fyear": float, "naics": float}).assign(
        datadate=pd.to_datetime(frame.datadate)
    )


def dated(layout):
    return table().assign(datadate=native().datadate.dt.strftime(layout))


def plus(**changes):
    return pd.concat([table(), table().head(1).assign(**changes)], ignore_index=True)


def read(folder, content, **keys):
    path = folder / "funda.csv"
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_panel(path, **keys)


def test_a_clean_file(tmp_path):
    panel = read(tmp_path, CLEAN)
    assert list(panel.gvkey) == ["001045", "001045", "001690", "001690"]
    assert list(panel.fyear) == [2019, 2020, 2003, 2006]
    assert (panel.conm[2], panel.naics[2], panel.datadate[2]) == ("NA", "33", pd.Timestamp("2004-03-31"))
    np.testing.assert_array_equal(panel.xrd, [np.nan, 0, 489.1, 712])


TEXT_FORMS = {
    "upper case, reordered": lambda: table().rename(columns=str.upper).iloc[::-1, ::-1],
    "labels": lambda: table().rename(columns=ITEMS),
    "codes and labels": lambda: table().rename(columns=lambda code: f"({code}) {ITEMS[code]}"),
    "labels and codes": lambda: table().rename(columns=lambda code: f"{ITEMS[code]} ({code})"),
    "floats": native,
    **{
        layout: lambda layout=layout: dated(layout)
        for layout in ("%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d")
    },
    "no fyear": lambda: table().drop(columns="fyear"),
    "blank fyear": lambda: table().assign(fyear=[2019, None, None, 2006]),
    "financial format": lambda: plus(indfmt="FS", sale=None),
    "canadian": lambda: plus(gvkey="009999", curcd="CAD"),
    "a fund": lambda: plus(gvkey="009999", at=None, sale=None),
    "share classes": lambda: plus().assign(LPERMNO=range(5), LIID=list("11112")),
    "footnotes": lambda: table().assign(xrd_fn="BW", xrd_dc=4),
    **{
        f"code {code}": lambda code=code: table().to_csv(index=False, na_rep=code)
        for code in (".", ".C", ".c", "NA")
    },
    "SAS letters": lambda: CLEAN.replace("45768.5,", "45768.5,C"),
    "european": lambda: table().to_csv(index=False, sep=";", decimal=",").encode("cp1252"),
    "thousands": lambda: table().to_csv(index=False, float_format="{:,.3f}".format),
    "utf-16 tabs": lambda: table().to_csv(index=False, sep="\t").encode("utf-16"),
    "titles": lambda: f"Compustat, annual\nAssets, sales, R&D\n\n{CLEAN}\n\n,,,\nDownloaded in May\n",
    "pasted twice": lambda: CLEAN + CLEAN,
    "an index": lambda: table().to_csv(),
}


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_text_forms_read_like_the_clean_file(tmp_path, form):
    pd.testing.assert_frame_equal(read(tmp_path, TEXT_FORMS[form]()), read(tmp_path, CLEAN))


def zipped_stata(path):
    native().to_stata(path.with_name("inner.dta"), write_index=False, version=118)
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(path.with_name("inner.dta"), "funda.dta")


WRITERS = {
    "gzip": lambda path: table().to_csv(path, index=False, compression="gzip"),
    "zip": lambda path: table().to_csv(path, index=False, compression="zip"),
    "excel": lambda path: native().to_excel(path, index=False, startrow=3),
    "excel text": lambda path: dated("%m/%d/%Y").astype(str).to_excel(path),
    "parquet": lambda path: native().set_index(["gvkey", "fyear"]).to_parquet(path),
    "parquet float32": lambda path: table().astype({"xrd": "float32", "indfmt": "category"}).to_parquet(path),
    "old stata": lambda path: native().to_stata(path, write_index=False, convert_dates={"datadate": "td"}),
    "encoded stata": lambda path: (
        native()
        .assign(gvkey=table().gvkey)
        .astype({"gvkey": "category", "indfmt": "category"})
        .to_stata(path, write_index=False)
    ),
    "stata in a zip": zipped_stata,
    "stata codes": lambda path: pyreadstat.write_dta(
        native().assign(xrd=["c", 0.0, 489.1, 712.0]), path, missing_user_values={"xrd": ["c"]}
    ),
    "sas transport": lambda path: pyreadstat.write_xport(native().rename(columns=str.upper), path),
}


@pytest.mark.parametrize("form", WRITERS)
def test_other_formats_read_like_the_clean_file_whatever_their_suffix(tmp_path, form):
    WRITERS[form](tmp_path / "export.xlsx")
    pd.testing.assert_frame_equal(read_panel(tmp_path / "export.xlsx"), read(tmp_path, CLEAN))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            lambda: plus(sale=1.0),
            r"rows 2, 6 are duplicates \(gvkey 001045, fyear 2019\) that differ in sale",
        ),
        (lambda: "A title\n\n" + CLEAN.replace("8279.0", "n/k"), r"column 'sale', row 6 \('n/k'\)"),
        (lambda: CLEAN.replace("2006-06-30", "2006-06-31"), "column 'datadate', row 5"),
        (lambda: CLEAN.replace(",2020,", ",20,"), "column 'fyear', row 3"),
        (lambda: CLEAN.replace("at,sale,xrd", "atq,saleq,xrdq"), "quarterly.*atq"),
        (
            lambda: table().head(3).assign(gvkey=1, fyear=2019, datadate=[20190630, 20190930, 20191231]),
            "'datadate', rows 2, 3, 4.*quarterly",
        ),
        (lambda: table().drop(columns="gvkey"), "no column gvkey.*columns:"),
        (lambda: table().assign(SALE=1), "both read as 'sale'"),
        (lambda: table().assign(curcd="EUR"), "Set currency"),
        (lambda: CLEAN[:-30], "row 5.*cut short"),
        (lambda: CLEAN.splitlines()[0], "no rows"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=f"funda.csv: .*{message}"):
        read(tmp_path, content())


def test_of_two_reports_in_a_year_the_later_is_kept_and_the_other_named(tmp_path, caplog):
    panel = read(tmp_path, plus(datadate="2019-06-30", sale=1.0))
    pd.testing.assert_frame_equal(panel, read(tmp_path, CLEAN))
    assert "row 6" in panel.attrs["notes"][-1]


def test_a_column_map_lets_orbis_in(tmp_path):
    text = "BvD ID;Closing year;Turnover;Sales\nDE12;2015;1.200,5;1\nDE12;2016;n.a.;2\n77;2015;3;3\n"
    panel = read(tmp_path, text, columns={"firm": "BvD ID", "year": "closing year", "sale": "Turnover"})
    assert list(panel.gvkey) == ["77", "DE12", "DE12"]
    np.testing.assert_array_equal(panel.sale, [3, 1200.5, np.nan])
    with pytest.raises(InputError, match="Did you mean 'Turnover'"):
        read(tmp_path, text, columns={"firm": "BvD ID", "year": "Closing year", "sale": "Turnovr"})


def test_a_wide_file_gives_the_known_and_the_requested_items(tmp_path):
    wide = table().join(pd.DataFrame(1.5, range(4), [f"item{number}" for number in range(200)]))
    assert set(read(tmp_path, wide, items=["ITEM7"])) == {*table(), "item7"}
    assert "item7" in read(tmp_path, wide.iloc[:, :50])


def test_an_encoding_can_be_named(tmp_path):
    content = CLEAN.replace("CAFÉ", "東芝").encode("shift_jis")
    assert read(tmp_path, content, encoding="shift_jis").conm[0] == "東芝, INC"
    assert "Windows-1252" in read(tmp_path, content).attrs["notes"][0]
