"""A few patents whose shares can be counted by eye, in either layout."""

from pathlib import Path

import pandas as pd

from firmsweep.data.cleaning import Cleaning, given_files
from firmsweep.data.inputs.catalogue import locate
from firmsweep.data.panel import About, Panel
from firmsweep.data.patents.columns import patent_columns
from firmsweep.papers.product_lines.recipe import Options

FIRMS = {
    "001001": "ACME INTL INC  -CL A",
    "001002": "Société Brûlée Corp",
    "001003": "Ulcazenor Systems Corp",
}
ASSIGNEES = {
    "a": ("Acme International, Incorporated", "2"),
    "a2": ("Acme International L.L.C.", "12"),
    "b": ("Société Brûlée Corporation", "2"),
    "c": ("Ulcayenor Systems Corporation", "2"),
    "f": ("Acme International AG", "3"),
}
# Each patent's filing year, assignees and citations.
PATENTS = {
    "4000001": (1998, ["a"], []),
    "D400002": (1998, ["a"], ["4000001"]),
    "4000003": (1999, ["a2"], ["4000001"]),
    "4000004": (2000, ["a"], ["4000001", "4000003", "4000001"]),
    "4000005": (2000, ["a"], ["4000001", "D400002", "4000004", *map(str, range(101, 108))]),
    "4000006": (2000, ["a"], ["4000001", *map(str, range(101, 110))]),
    "4000007": (2000, ["a"], []),
    "4000008": (2001, ["a", "b"], ["4000001"]),
    "4000009": (2001, ["c"], ["4000001"]),
    "4000010": (2001, ["f"], ["4000001"]),
    "4000011": (1074, ["a"], ["4000001"]),
}


def tables(older=False):
    ids = pd.Series(list(PATENTS))
    is_design = ids.str.startswith("D")
    kinds = {"patent_type": is_design.map({True: "design", False: "utility"}), "wipo_kind": "A"}
    filed = [f"{year}-08-14" for year, _, _ in PATENTS.values()]
    held = pd.DataFrame(
        [
            (patent, owner, *ASSIGNEES[owner])
            for patent, (_, owners, _) in PATENTS.items()
            for owner in owners
        ],
        columns=["patent_id", "assignee_id", "disambig_assignee_organization", "assignee_type"],
    )
    cited = [(patent, other) for patent, (_, _, others) in PATENTS.items() for other in others]
    patents = pd.DataFrame({"patent_id": ids, **kinds, "patent_title": 'A "quoted", long;\ttitle'})
    applications = pd.DataFrame({"patent_id": ids, "filing_date": filed, "series_code": "08"})
    citations = pd.DataFrame(cited, columns=["patent_id", "citation_patent_id"])
    if not older:
        return {
            "g_patent": patents,
            "g_application": applications,
            "g_assignee_disambiguated": held,
            "g_us_patent_citation": citations,
        }
    return {
        "patent": patents.set_axis(["id", "type", "kind", "title"], axis=1).assign(country="US"),
        "application": applications.rename(columns={"filing_date": "date"}).assign(id="02/002761"),
        "assignee": held.iloc[:, 1:].drop_duplicates().set_axis(["id", "organization", "type"], axis=1),
        "patent_assignee": held.iloc[:, :2],
        "uspatentcitation": citations.rename(columns={"citation_patent_id": "citation_id"}),
    }


def save(folder, found=None, suffix=".tsv.zip", sep="\t", **keys):
    folder.mkdir(exist_ok=True)
    for name, table in (found or tables()).items():
        if suffix == ".parquet":
            table.to_parquet(folder / f"{name}{suffix}")
        else:
            table.to_csv(folder / f"{name}{suffix}", sep=sep, index=False, **keys)
    return folder


def firm_years():
    rows = [(firm, year, name) for firm, name in FIRMS.items() for year in range(1999, 2003)]
    return pd.DataFrame(rows, columns=["firm", "year", "conm"])


def joined(folder: Path, review=None, **options):
    work = Cleaning(Panel(firm_years(), About()), given_files(locate(folder)), review)
    return pd.DataFrame(patent_columns(work, Options(**options))).set_index(["firm", "year"]), work.about
