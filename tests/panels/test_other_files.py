"""Files of other vendors and agencies, and the habits of the people who save them."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy import nan
from tests.panels.studies import run_study
from tests.panels.test_export import read
from tests.panels.test_recipes import cleaned, firm, folder  # noqa: F401

from firmkernels.errors import InputError
from firmsweep import estimate, read_panel
from firmsweep.cli import main
from firmsweep.data.inputs.series import read_series
from firmsweep.data.panel import open_panel


def drops(frame):
    return {step["step"]: step["rows_dropped"] for step in frame.attrs["steps"] if step["rows_dropped"]}


def said(frame):
    return " ".join(frame.attrs["notes"])


def with_patents(tmp_path, keys, links, entry=""):
    (tmp_path / "funda.csv").write_text(
        keys[0] + ",fyear,at\n" + "".join(f"{key},2001,5\n" for key in keys[1:])
    )
    (tmp_path / "links.csv").write_text(
        "gvkey,lpermno\n" + "".join(f"{key},7{n}\n" for n, key in enumerate(links))
    )
    rows = "".join(f"9{n},7{n},2003-05-20,2001-03-15,1\n" for n in range(len(links)))
    (tmp_path / "kpss.csv").write_text(f"patent_num,permno,issue_date,filing_date,xi_real\n{rows}")
    study = run_study(f"panels: {{p: {{path: funda.csv, inputs: ., recipe: pecking_order, {entry}}}}}")
    return open_panel(study.output("panels", "p"))


@pytest.mark.parametrize(
    ("keys", "links", "column"),
    [
        (["gvkey", "1234", "456789"], ["1234", "456789"], "gvkey"),
        (["key", "1234.0", "456789.0"], ["001234", "456789"], "key"),
        (["key", "001234", "456789"], ["1234.0", "456789"], "key"),
        (["key", "DE12", "77"], ["DE12", "77"], "key"),
        (["isin,gvkey", "US1,1234", "US2,456789"], ["001234", "456789"], "isin"),
    ],
)
def test_a_mapped_firm_keeps_its_patents(tmp_path, keys, links, column):
    panel = with_patents(tmp_path, keys, links, f"columns: {{firm: {column}}}, options: {{deflator: none}}")
    assert panel.frame["patents"].tolist() == [1, 1]
    assert not any(note.startswith("Warning") for note in panel.about.notes)


def test_a_join_that_matches_few_rows_warns(tmp_path, caplog):
    with_patents(tmp_path, ["gvkey", *"12345"], ["1", "88", "99"])
    assert "inputs.links matches only 1 of 5 rows" in caplog.text
    cleaned([firm(1, years=range(1998, 2003))], "pecking_order")
    assert "The series cpi matches only 2 of 5 rows" in caplog.text


@pytest.mark.parametrize("blank", ["NA", "n.a.", "-", "#N/A", "NULL", ".", "N/A", "(D)", "NaN"])
def test_a_blank_code_is_no_group(tmp_path, blank):
    sectors = ["tools", blank, "food", blank]
    rows = "".join(f"F{n % 4},{2000 + n // 4},{sectors[n % 4]},{n * n % 7},{n % 5}\n" for n in range(12))
    frame = read(tmp_path, f"firm,year,sector,x,y\n{rows}")
    assert frame["sector"].isna().sum() == 6
    assert estimate(frame, "fe", y="y", x=["x"], absorb=["sector"]).n_obs == 6


@pytest.mark.parametrize(
    ("header", "others"), [("country", ["ZA", "BW"]), ("ticker", ["IBM", "F"]), ("region", ["EMEA", "APAC"])]
)
def test_a_real_na_survives_with_a_note(tmp_path, header, others):
    rows = "".join(f"{n},2020,{value},1\n" for n, value in enumerate([*others, "NA"]))
    frame = read(tmp_path, f"firm,year,{header},x\n{rows}")
    assert frame[header].tolist() == [*others, "NA"]
    assert "NA was read as a value" in said(frame)
    assert read(tmp_path, f"firm,year,{header},x\n{rows}", blanks=["NA"])[header].isna().sum() == 1


def test_r_quotes_a_real_na_and_not_a_blank(tmp_path):
    frame = read(tmp_path, '"firm","year","country","x"\n"NA",2020,"NA",1\n"B",2020,NA,NA\n"C",2020,"ZA",3\n')
    assert frame.set_index("gvkey")["country"].fillna("blank").to_dict() == {
        "B": "blank",
        "C": "ZA",
        "NA": "NA",
    }


def test_verbatim_keeps_what_would_be_a_blank(tmp_path):
    text = "firm,year,rating,x\nA,2020,NA,1\nB,2020,-,1\nC,2020,good,1\n"
    assert read(tmp_path, text)["rating"].isna().tolist() == [True, True, False]
    assert read(tmp_path, text, verbatim=["rating"])["rating"].tolist() == ["NA", "-", "good"]


@pytest.mark.parametrize("item", ["sale", "payroll"])
@pytest.mark.parametrize("code", ["(D)", "(S)", "(X)", "(NA)", "..", ":", ".B", "C", "._", "n.s.", "@NA"])
def test_agencies_codes_and_sas_letters_are_blank_in_any_item(tmp_path, item, code):
    frame = read(tmp_path, f"firm,year,{item},other\nA,2018,{code},1\nA,2019,1200,1\nA,2020,7.5,1\n")
    np.testing.assert_array_equal(frame[item], [nan, 1200, 7.5])


def test_further_blank_codes_are_asked_for_and_taken(tmp_path):
    text = "firm,year,sale,staff\nA,2018,withheld,-99.0\nA,2019,3,-990\nA,2020,-99,4\n"
    with pytest.raises(InputError, match=r"'sale', row 2 \('withheld'\).*the key blanks"):
        read(tmp_path, text)
    frame = read(tmp_path, text, blanks=["withheld", -99])
    np.testing.assert_array_equal(frame[["sale", "staff"]], [[3, -990], [nan, 4]])
    assert drops(frame) == {"Every amount is blank": 1}


def test_a_firm_named_like_a_column_stays_and_a_repeated_header_is_counted(tmp_path):
    text = "TIC,FYEAR,AT,NI\nAT,2019,1,2\nTIC,FYEAR,AT,NI\nNI,2019,3,4\nTIC,2019,5,6\n"
    frame = read(tmp_path, text, columns={"firm": "TIC"})
    assert frame["gvkey"].tolist() == ["AT", "NI", "TIC"]
    assert (frame.attrs["steps"][0]["rows"], drops(frame)) == (4, {"Repeats of the header": 1})


@pytest.mark.parametrize("further", ["sic", "permno", "pddur"])
def test_a_price_without_accounts_is_no_report(tmp_path, further):
    rows = ["20180630,2018,5,1,9", "20181231,2018,,,8", "20191231,2019,,,7"]
    text = f"gvkey,datadate,fyear,at,xrd,prcc_f,{further}\n" + "".join(f"1,{row},12\n" for row in rows)
    frame = read(tmp_path, text)
    assert frame[["fyear", "at", "xrd", "prcc_f"]].to_numpy().tolist() == [[2018, 5, 1, 9]]
    assert drops(frame) == {"Market data but no accounts": 2}


@pytest.mark.parametrize("suffix", ["PC1", "PCH", "PCA", "CHG", "CH1", "CCH", "CCA", "LOG", "PC1_20240925"])
def test_a_transformed_series_is_no_level(tmp_path, suffix):
    (path := tmp_path / "GDPDEF.csv").write_text(f"observation_date,GDPDEF_{suffix}\n2000-01-01,2.1\n")
    with pytest.raises(InputError, match=f"GDPDEF_{suffix}' is a change or a logarithm"):
        read_series(path, "gdp_deflator")


@pytest.mark.parametrize(
    "text", ["DATE,GDPDEF_NBD20120101\n2000-01-01,80\n2001-01-01,82\n", "2000,2001\n80,82\n"]
)
def test_a_rebased_series_and_one_with_its_years_across_are_levels(tmp_path, text):
    (path := tmp_path / "GDPDEF.csv").write_text(text)
    assert read_series(path, "gdp_deflator").to_dict() == {2000: 80, 2001: 82}


@pytest.mark.parametrize("series", ["CORESTICKM159SFRBATL", "MEDCPIM158SFRBCLE", "USACPALTT01CTGYM"])
def test_a_series_that_fred_publishes_as_a_rate_is_no_level(tmp_path, series):
    (path := tmp_path / "cpi.csv").write_text(f"observation_date,{series}\n2000-01-01,2.1\n")
    with pytest.raises(InputError, match="is a change or a logarithm"):
        read_series(path, "cpi")


def test_a_series_that_excel_saved_with_short_years_starts_in_1947(tmp_path):
    (path := tmp_path / "cpi.csv").write_text("DATE,CPIAUCSL\n1/1/47,22\n1/1/50,24\n1/1/24,313\n")
    assert read_series(path, "cpi").to_dict() == {1947: 22, 1950: 24, 2024: 313}


def test_rates_under_a_levels_name_warn(tmp_path, caplog):
    (tmp_path / "cpi.csv").write_text("year,cpi\n1990,5.4\n1991,4.2\n1992,3.0\n")
    cleaned([firm(1, years=range(1990, 1993))], "pecking_order")
    assert "inputs.cpi falls by 29% in 1992" in caplog.text


def test_the_files_own_year_beats_its_date(tmp_path):
    text = "id,Year,Closed,sale\nJ,2019,2019-03-31,5\nJ,,2020-03-31,6\n"
    frame = read(tmp_path, text, columns={"firm": "id", "datadate": "Closed"})
    assert frame["fyear"].tolist() == [2019, 2020]
    assert "The year is that of 'Year', not of 'Closed'" in said(frame)
    frame = read(tmp_path, text.replace("Year", "Code"), columns={"firm": "id", "datadate": "Closed"})
    assert frame["fyear"].tolist() == [2018, 2019]
    assert "less 1 for January to May" in said(frame)


@pytest.mark.parametrize(
    "form", ["FY{}", "FY {}", "{}-12-31", "31/03/{}", "31dec{}", "{}1231", "{}.0", "YR{}"]
)
def test_spellings_of_a_year(tmp_path, form):
    text = f"firm,year,sale\nA,{form.format(2018)},5\nA,{form.format(2019)},6\n"
    assert read(tmp_path, text)["fyear"].tolist() == [2018, 2019]


def test_a_year_that_spans_two_is_refused_under_the_files_header(tmp_path):
    with pytest.raises(InputError, match=r"column 'Period', row 2.*spans two years"):
        read(tmp_path, "firm,Period,sale\nA,2018/19,5\n", columns={"year": "Period"})


@pytest.mark.parametrize(
    "display", ["%td", "%tdCCYY-NN-DD", "%tdDD/NN/CCYY", "%-tdMon_dd,_CCYY", "%d", "%dD_m_Y"]
)
def test_stata_dates_in_any_display_format(tmp_path, display):
    days = (pd.to_datetime(["2019-03-14", "2020-12-30"]) - pd.Timestamp("1960-01-01")).days.astype(float)
    table = pd.DataFrame({"gvkey": [1.0, 1.0], "datadate": days, "at": 1.0})
    pyreadstat.write_dta(table, str(tmp_path / "p.dta"), variable_format={"datadate": display})
    assert read_panel(tmp_path / "p.dta")["datadate"].astype(str).tolist() == ["2019-03-14", "2020-12-30"]


def test_compustat_global(tmp_path):
    rows = ["9,INDL,HIST_STD,C,I,2019,EUR,1", "9,INDL,RST_STD,C,I,2019,EUR,2", "9,FS,HIST_STD,C,I,2019,EUR,3"]
    text = "\n".join(
        ["gvkey,indfmt,datafmt,consol,popsrc,fyear,curcd,at", *rows, "8,INDL,HIST_STD,C,I,2019,JPY,4"]
    )
    assert read(tmp_path, text, currency="EUR")["at"].tolist() == [1]
    assert "several currencies" in said(read(tmp_path, text, currency=None))
    with pytest.raises(InputError, match="Set currency to the file's: EUR, JPY"):
        read(tmp_path, text)
    both = f"{text}\n9,INDL,STD,C,D,2019,EUR,5"
    assert read(tmp_path, both, currency=None)["at"].tolist() == [4, 5]


@pytest.mark.parametrize(
    "text",
    [
        'id,"Sales\nth EUR\n2020","Sales\nth EUR\n2019",Staff 2020,Staff 2019\nA,2,n.a.,20,10\nB,4,3,n.s.,30\n',
        "id,sales2019,sales2020,staff2019,staff2020\nA,,2,10,20\nB,3,4,30,\n",
        "id,Variable,2019,2020\nA,Sales,NA,2\nA,Staff,10,20\nB,Sales,3,4\nB,Staff,30,NA\n",
        "Name,id,2019,2020\nA - X,A(SALES),NA,2\nA - Y,A(STAFF),10,20\nB - X,B(SALES),3,4\nB - Y,B(STAFF),30,NA\n",
    ],
)
def test_years_in_columns_are_reshaped(tmp_path, text):
    frame = read(tmp_path, text, columns={"firm": "id"})
    assert frame[["gvkey", "fyear"]].to_numpy().tolist() == [
        ["A", 2019],
        ["A", 2020],
        ["B", 2019],
        ["B", 2020],
    ]
    np.testing.assert_array_equal(frame.filter(regex="^s"), [[nan, 10], [2, 20], [3, 30], [4, nan]])
    assert "years were in columns" in said(frame)


def test_a_reshaped_item_can_be_mapped_and_relative_years_are_refused(tmp_path):
    frame = read(
        tmp_path, "id,Turnover 2019,Turnover 2020\nA,1,2\n", columns={"firm": "id", "sale": "Turnover"}
    )
    assert frame["sale"].tolist() == [1, 2]
    with pytest.raises(InputError, match="export absolute years"):
        read(tmp_path, "id,Sales Last avail. yr,Sales Year - 1\nA,1,2\n", columns={"firm": "id"})


def test_repeated_rows_are_named_in_the_files_words_and_can_be_chosen(tmp_path, capsys):
    text = "bvdid,closing,conscode,opre\nDE1,2019,U2,300\nDE1,2019,C2,200\nFR2,2019,U1,80\n"
    keys = {"columns": {"firm": "bvdid", "year": "closing"}}
    with pytest.raises(
        InputError, match=r"\(bvdid DE1, closing 2019\).*prefer: \{conscode: \[U2, C2\]"
    ) as error:
        read(tmp_path, text, **keys)
    assert not any(word in str(error.value) for word in ("gvkey", "fyear", "indfmt"))
    frame = read(tmp_path, text, prefer={"conscode": ["C2", "U2"]}, **keys)
    assert (frame["opre"].tolist(), drops(frame)) == (
        [200, 80],
        {"Repeats with a less preferred conscode": 1},
    )
    assert read(tmp_path, text, prefer={"opre": "largest"}, **keys)["opre"].tolist() == [300, 80]
    assert len(read(tmp_path, text, columns={"firm": ["bvdid", "conscode"], "year": "closing"})) == 3
    main(
        [
            "inspect",
            "funda.csv",
            "--column",
            "firm=bvdid",
            "--column",
            "year=closing",
            "--prefer",
            "conscode=C2",
        ]
    )
    assert "2 firm-years of 2 firms" in capsys.readouterr().out


def test_a_footnote_in_windows_1252(tmp_path):
    text = "firm;year;sale\nŠkoda;2019;1\nB;2019;2\n\nSource: Bureau van Dijk © 2020"
    frame = read(tmp_path, text.encode("cp1252"))
    assert frame["gvkey"].tolist() == ["B", "Škoda"]
    assert "Notes were left out in row 5" in said(frame)


def test_a_last_row_that_may_be_a_total_warns(tmp_path, caplog):
    read(tmp_path, "firm,Sales 2019,Sales 2020\nA,1,2\nB,3,4\nTotal,4,6\n")
    assert "The last row, 'Total', is read as a firm" in caplog.text
