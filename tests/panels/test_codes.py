"""Ids and industry codes, as programs store and spoil them."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from tests.panels.test_export import read
from tests.panels.test_other_files import drops, said

from firmsweep import InputError, estimate, read_panel
from firmsweep.data.formulas.evaluate import Evaluator


def value(formula, **columns):
    return Evaluator(pd.DataFrame(columns)).evaluate(formula)


def test_farms_are_not_mines(tmp_path):
    frame = read(tmp_path, "gvkey,fyear,sic,sich,at\n1,2019,0100,,1\n2,2019,1000,0700,1\n3,2019,2834,,1\n")
    assert Evaluator(frame).evaluate("prefix(sic, 2)").tolist() == [1, 10, 28]
    assert Evaluator(frame).evaluate("prefix(fillna(sich, sic), 2)").tolist() == [1, 7, 28]


@pytest.mark.parametrize(
    ("name", "codes", "expected"),
    [
        ("nace_code", [111, 2811, nan], [11, 281, nan]),
        ("nace", [1.11, 28.1, 10.0], [11, 281, 100]),
        ("nace", ["01.11", "28.1", "10"], [11, 281, nan]),
        ("sic", [283, 367, 737], [283, 367, 737]),
        ("naics", [32541, 325412, 31], [325, 325, nan]),
        ("basic", [283, 2834, 31], [283, 283, nan]),
    ],
)
def test_only_codes_that_can_start_with_zero_get_it_back(name, codes, expected):
    np.testing.assert_array_equal(value(f"prefix({name}, 3)", **{name: codes}), expected)


@pytest.mark.parametrize(
    "formula", ["31 <= naics <= 33", "naics >= 310000", "NAICS2017 < 34", "sic >= '60'", "sic in (28, 36)"]
)
def test_codes_of_different_lengths_are_not_compared(formula):
    with pytest.raises(InputError, match="not codes of one length"):
        value(formula, naics=[31, 325412], NAICS2017=[3254, 5112], sic=[100, 2834])


@pytest.mark.parametrize(
    "formula",
    ["naics > 0", "naics == 325412", "NAICS2017 < 4000", "NAICS2017 <= '33'", "sic < 60", "sich > 999"],
)
def test_codes_of_one_length_are(formula):
    found = value(formula, naics=[325412, 0], NAICS2017=[3254, 5112], sic=[28, 60], sich=[2834, 100])
    assert found.tolist() == [1, 0]


@pytest.mark.parametrize("header", ["firm", "gvkey"])
def test_r_writes_round_ids_as_powers_of_ten(tmp_path, header):
    frame = read(tmp_path, f"{header},year,at\n1e+05,2019,1\n100000,2020,2\n1.2e+07,2019,3\n")
    assert frame["gvkey"].tolist() == ["100000", "100000", "12000000"]


@pytest.mark.parametrize("rounded", ["1.23457E+11", "1,23457E+11", "1.23e+07"])
def test_rounded_ids_are_refused(tmp_path, rounded):
    text = f"firm;year;at\n{rounded};2019;1\n{rounded};2020;2\n12345E10;2020;2\n"
    with pytest.raises(InputError, match=r"'firm', rows 2, 3 \(.*rounded"):
        read(tmp_path, text)
    assert len(read(tmp_path, text, verbatim=["firm"])) == 3


@pytest.mark.parametrize("other", ["001690", "1690.0"])
def test_two_spellings_of_an_id_warn(tmp_path, other):
    frame = read(tmp_path, f"firm,year,at\n1690,2019,1\n{other},2020,2\n16900,2020,2\n")
    assert f"1690 and {other} are read as two firms; 1 id" in said(frame)


def test_stata_floats_and_repeated_labels_merge_nothing_silently(tmp_path):
    table = pd.DataFrame({"firm": np.float32([123456789, 5]), "year": 2019, "at": 1.0, "ind": [1, 2]})
    table.to_stata(tmp_path / "p.dta", write_index=False, value_labels={"ind": {1: "Other", 2: "Other"}})
    frame = read_panel(tmp_path / "p.dta")
    assert "firms may have merged" in said(frame)
    assert frame["ind"].nunique() == 2


def test_long_ids_stay_apart_and_large_amounts_stay_numbers(tmp_path):
    rows = "".join(f"{n},2019,1234567890123456{n},{n}0000000000000000\n" for n in (7, 8))
    frame = read(tmp_path, f"firm,year,owner,rupiah\n{rows}")
    assert Evaluator(frame).evaluate("owner == 12345678901234567").tolist() == [1, 0]
    assert frame["rupiah"].tolist() == [7e16, 8e16]


def test_editions_of_naics_are_not_years(tmp_path):
    text = "firm,sales2019,sales2020,naics2012,naics2017\nA,1,2,3254,3255\n"
    frame = read(tmp_path, text)
    assert frame[["fyear", "naics2017"]].to_numpy().tolist() == [[2019, 3255], [2020, 3255]]
    frame = read(tmp_path, text.replace("2019", "2012").replace("2020", "2017"))
    assert frame["naics"].tolist() == ["3254", "3255"]


@pytest.mark.parametrize("dtype", [object, "str", "category"])
@pytest.mark.parametrize("keys", [{"absorb": ["ind"]}, {"cluster": ["ind#year"]}, {"x": ["x", "i.ind"]}])
def test_empty_text_is_no_group(dtype, keys):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)), columns=["x", "y"])
    frame = frame.assign(ind=pd.Series(["a", "b", ""] * 10, dtype=dtype), year=[1, 2] * 15)
    keys = {"y": "y", "x": ["x"]} | keys
    pd.testing.assert_frame_equal(
        estimate(frame, "fe", **keys).table(), estimate(frame[frame["ind"] != ""], "fe", **keys).table()
    )
    assert frame["ind"].notna().all()


@pytest.mark.parametrize("bare", ['#ERROR,,,"$$ER: E100,NO DATA",', "#ERROR,$$ER: E100,,,", ",,2811,,"])
def test_rows_without_a_firm_or_a_value_are_left_out_by_name(tmp_path, bare):
    text = f"Name,Code,Sector,2019,2020\nA - X,A(WC01001),1,1,2\n{bare}\nB - X,B(WC01001),1,3,4\n"
    keys = {"columns": {"firm": "Code", "sale": "WC01001"}}
    frame = read(tmp_path, text, **keys)
    assert frame["sale"].tolist() == [1, 2, 3, 4]
    assert "left out: row 3" in said(frame)
    with pytest.raises(InputError, match="row 3: the firm is blank"):
        read(tmp_path, text.replace(bare, ",,,5,6"), columns={"firm": "Code"})


def test_the_census_bureaus_second_header_is_counted(tmp_path):
    text = "NAICS2017,YEAR,EMP,\n2017 NAICS code,Year,Number of employees,\n31-33,2019,120,\n00,2019,900,\n"
    frame = read(tmp_path, text, columns={"firm": "NAICS2017"})
    assert (frame["emp"].tolist(), drops(frame)) == ([900, 120], {"Repeats of the header": 1})


def test_rs_row_names_have_no_header(tmp_path):
    text = '"firm"\t"year"\t"at"\n"1"\t"a"\t2019\t5\n"2"\t"b"\t2019\tNA\n"3"\t"c"\t2019\t7\n'
    assert read(tmp_path, text).to_numpy().tolist() == [["a", 2019, 5], ["c", 2019, 7]]
    trailing = '"firm","year","at"\n"1",2019,5,\n"2",2019,7,\n'
    assert read(tmp_path, trailing).to_numpy().tolist() == [["1", 2019, 5], ["2", 2019, 7]]


def test_dollars_by_default_warn_if_they_are_the_few(tmp_path):
    text = "gvkey,fyear,curcd,at\n1,2019,USD,1\n2,2019,EUR,1\n3,2019,JPY,1\n"
    assert "67% of the rows are not in USD" in said(read(tmp_path, text))
    assert "Warning" not in said(read(tmp_path, text, currency="EUR"))
