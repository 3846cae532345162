import csv
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tests.patents.files import joined, save, tables

from firmkernels.errors import InputError
from firmsweep.data.patents.matching import match_names, standard_name
from firmsweep.data.patents.review import read_decisions, write_review
from firmsweep.stages.panels.spec import PanelSpec


def matched(assignees, companies, dropped=()):
    firms = pd.DataFrame(
        {"firm": companies, "company": companies, "sampled": [name not in dropped for name in companies]}
    )
    return match_names(
        pd.DataFrame({"assignee": assignees, "patents": 1}), firms, read_decisions(None), 95, 93
    )


@pytest.mark.parametrize(
    ("assignee", "company", "method"),
    [
        ("Eli Lilly and Company", "LILLY (ELI) & CO", "standard"),
        ("Nike, Inc.", "NIKE INC  -CL B", "standard"),
        ("The Clorox Company", "CLOROX CO/DE", "standard"),
        ("AES Corporation", "AES CORP (THE)", "standard"),
        ("International Business Machines Corporation", "INTL BUSINESS MACHINES CORP", "standard"),
        ("E. I. du Pont Company", "EI DU PONT CO", "standard"),
        ("Google L.L.C.", "GOOGLE INC", "stem"),
        ("Texas Instrumnts Incorporated", "TEXAS INSTRUMENTS INC", "similar"),
        ("Dow Corning Corporation", "CORNING INC", None),
        ("Exxon Research and Engineering Co.", "RESEARCH INC", None),
        ("Applied Genetics Partners II", "APPLIED GENETICS PARTNERS III", None),
        ("株式会社", "???", None),
    ],
)
def test_names(assignee, company, method):
    assert matched([assignee], [company]).accepted["method"].tolist() == [method] * bool(method)


def test_a_tie_goes_to_the_sampled_firm_or_to_review():
    companies = ["ACME INC", "ACME CORP"]
    tied = matched(["Acme LLC"], companies)
    assert tied.accepted.empty
    assert tied.borderline["reason"].tolist() == ["several firms fit"] * 2
    assert matched(["Acme LLC"], companies, ["ACME INC"]).accepted["firm"].tolist() == ["ACME CORP"]
    assert matched(["Acme Inc."], companies, ["ACME INC"]).accepted["firm"].tolist() == ["ACME INC"]


@given(st.text("abcé &.,-'=()/1", max_size=20))
def test_case_spaces_and_a_spreadsheets_apostrophe_do_not_change_a_name(name):
    assert standard_name(f" {name.upper()} ") == standard_name(name)
    assert standard_name(f"'={name}") == standard_name(f"={name}")


def test_patentsviews_spellings_match_their_firms_and_no_others(public_data):
    names = pd.read_csv(public_data / "patentsview_assignee_sample.csv")["organization"].unique()
    companies = ["COGNEX CORP", "JOHNSON & JOHNSON", "GENERAL MOTORS CO", "TRW INC", "EMERSON ELECTRIC CO"]
    found = matched(names, [*companies, "CORNING GLASS INC", "RESEARCH INC"]).accepted
    assert set(found["firm"]) == set(companies)
    assert all(
        firm.split()[0] in name.upper() for name, firm in zip(found["assignee"], found["firm"], strict=True)
    )


def test_decisions_are_honoured_rerun_the_panel_and_are_never_overwritten(tmp_path):
    folder, review = save(tmp_path / "data"), tmp_path / "review.csv"
    spec = PanelSpec(panel="export", recipe="product_lines", review=review)

    def patents():
        return joined(folder, review)[0].groupby("firm")["patents"].sum().tolist()

    assert patents() == [6, 1, 0]
    assert spec.files() == []
    rows = pd.read_csv(review)
    assert rows[["assignee", "gvkey", "score"]].values.tolist() == [
        ["Ulcayenor Systems Corporation", 1003, 94.1]
    ]

    # As a spreadsheet saves it, with an automatic match undone by hand.
    rows.loc[1, ["assignee", "gvkey"]] = ["Société Brûlée Corporation", 1002]
    rows.assign(decision=["Yes", "NO"]).to_csv(review, sep=";", decimal=",", index=False, encoding="cp1252")
    saved = review.read_bytes()
    assert spec.files() == [review]
    assert patents() == [6, 0, 1]

    found = tables()
    found["g_assignee_disambiguated"] = found["g_assignee_disambiguated"].replace(
        "Ulcayenor", "Ulcaxenor", regex=True
    )
    notes = " ".join(joined(save(folder, found), review)[1].notes)
    assert "copy them there from review.new.csv" in notes
    assert "1 decisions of the review file name no assignee" in notes
    assert "Ulcaxenor" in (tmp_path / "review.new.csv").read_text()
    assert review.read_bytes() == saved


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    path = tmp_path / "review.csv"
    write_review(
        path, matched(["=Ulcayenor Systems"], ["@Ulcazenor Systems"]).borderline.assign(firm="001003")
    )
    assert list(csv.reader(path.read_text().splitlines()))[1][1:3] == [
        "'=Ulcayenor Systems",
        "'@Ulcazenor Systems",
    ]
    path.write_text(path.read_text().replace("\n,", "\nyes,"))
    assert read_decisions(path).values.tolist() == [["ULCAYENOR SYSTEMS", "001003", True]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("maybe,Acme,1", r"row 2 \('maybe'\): write yes or no"),
        ("yes,Acme,1\nno,ACME,1", "rows 2, 3 give different values"),
        ("yes,Acme,1\nyes,Acme,2", "one assignee to several firms"),
        ("yes,Acme,", "may not be blank"),
    ],
)
def test_unclear_decisions_are_refused(tmp_path, rows, message):
    Path(path := tmp_path / "review.csv").write_text(f"decision,assignee,gvkey\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_decisions(path)
