"""PatentsView's files, in the current layout and the older one, and a ready link from patents to firms."""

from pathlib import Path

import pandas as pd

from firmsweep.data.compustat.cells import read_firm_keys
from firmsweep.data.patents.bulk import BulkFile
from firmsweep.io.readers.blanks import without_codes
from firmsweep.io.readers.dates import read_dates
from firmsweep.io.readers.numbers import read_codes
from firmsweep.io.readers.raw import bad_cells

_UTILITY_KINDS = ("A", "B1", "B2")
_US_CORPORATION = "0?1?2"  # a leading 1 or A marks a part interest
_DESIGN_SERIES = r"29([.,]0+)?"


def read_patents(path: Path, name: str) -> BulkFile:
    def tidy(cells: pd.DataFrame) -> pd.DataFrame:
        rows = {
            "patent": patent_ids(cells["patent_id"]),
            "us": _matches(cells, "country", "US", absent=True),
            "utility": _matches(cells, "patent_type", "utility"),
            "granted": _matches(cells, "wipo_kind", "|".join(_UTILITY_KINDS), absent=True),
            "withdrawn": _matches(cells, "withdrawn", r"1([.,]0+)?|true|yes"),
        }
        return pd.DataFrame(rows)

    names = {"patent_id": ("id", "number"), "patent_type": ("type",), "wipo_kind": ("kind",)}
    return BulkFile(path, names | {"country": (), "withdrawn": ()}, ["patent_id", "patent_type"], tidy)


def read_applications(path: Path, name: str) -> BulkFile:
    def tidy(cells: pd.DataFrame) -> pd.DataFrame:
        design = _matches(cells, "series_code", _DESIGN_SERIES)
        return pd.DataFrame(
            {"patent": patent_ids(cells["patent_id"]), "year": _years(cells["filing_date"]), "design": design}
        )

    names = {"patent_id": (), "filing_date": ("date",), "series_code": ()}
    return BulkFile(path, names, ["patent_id", "filing_date"], tidy)


def read_assignees(path: Path, name: str) -> BulkFile:
    """The current file has a row for each patent and assignee. The older one has no `patent_id`."""

    def tidy(cells: pd.DataFrame) -> pd.DataFrame:
        names = without_codes(cells["organization"])
        types = read_codes(cells["assignee_type"].str.replace(r"^A(\d)", r"1\1", regex=True)).astype("str")
        rows = {
            "owner": _owners(cells["assignee_id"]).fillna(names) if "assignee_id" in cells else names,
            "assignee": names,
            "corporate": types.str.fullmatch(_US_CORPORATION),
        }
        return pd.DataFrame(
            ({"patent": patent_ids(cells["patent_id"])} if "patent_id" in cells else {}) | rows
        )

    names = {
        "patent_id": (),
        "assignee_id": ("id",),
        "organization": ("disambig_assignee_organization",),
        "assignee_type": ("type",),
    }
    return BulkFile(path, names, ["organization", "assignee_type"], tidy)


def read_patent_assignees(path: Path, name: str) -> BulkFile:
    def tidy(cells: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(
            {"patent": patent_ids(cells["patent_id"]), "owner": _owners(cells["assignee_id"])}
        )

    return BulkFile(path, {"patent_id": (), "assignee_id": ()}, ["patent_id", "assignee_id"], tidy)


def read_citations(path: Path, name: str) -> BulkFile:
    def tidy(cells: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(
            {"patent": patent_ids(cells["patent_id"]), "cited": patent_ids(cells["citation_patent_id"])}
        )

    names = {"patent_id": (), "citation_patent_id": ("citation_id",)}
    return BulkFile(path, names, list(names), tidy)


def read_patent_links(path: Path, name: str) -> BulkFile:
    def tidy(cells: pd.DataFrame) -> pd.DataFrame:
        firms = read_firm_keys(cells["gvkey"]).astype("str")
        return pd.DataFrame({"patent": patent_ids(cells["patent_id"]), "firm": firms})

    names = {
        "patent_id": ("patent_num", "patnum", "patent_number", "patent"),
        "gvkey": ("gvkey_uo", "gvkeyuo"),
    }
    return BulkFile(path, names, list(names), tidy)


def patent_ids(column: pd.Series) -> pd.Series:
    """As text in one spelling: 05354551, 5,354,551 and 5354551.0 are 5354551, and d0674253 is D674253."""
    odd = column.notna() & ~column.str.fullmatch("(?:D|PP|RE|H|T|X)?[1-9][0-9]*")
    if not odd.any():
        return column
    text = without_codes(column[odd]).str.upper()
    if len(wrong := text[text.str.fullmatch(r"\d([.,]\d+)?E\+\d+")]):
        raise bad_cells(
            wrong, "a spreadsheet has rounded this patent number. Use the file as it was downloaded"
        )
    text = text.str.replace(r"[.,]0{1,2}$", "", regex=True).str.replace("[^0-9A-Z]", "", regex=True)
    text = text.str.replace(r"^US([A-Z]*\d+)([A-Z]\d?)?$", r"\1", regex=True)
    text = text.str.replace("^([A-Z]*)0+", r"\1", regex=True)
    return column.mask(odd, text.where(text.str.contains("[0-9]")))


def _owners(column: pd.Series) -> pd.Series:
    return without_codes(column).str.removesuffix(".0")


def _matches(cells: pd.DataFrame, name: str, pattern: str, absent: bool = False) -> pd.Series:
    if name not in cells:
        return pd.Series(absent, cells.index)
    return cells[name].str.fullmatch(f"(?:{pattern})", case=False)


def _years(dates: pd.Series) -> pd.Series:
    """The real files hold impossible dates, such as 1074-08-14 and 1975-00-00. A screen on the year drops them."""
    is_plain = dates.str.fullmatch(r"\d{4}(-\d\d-\d\d)?")
    years = pd.Series(float("nan"), dates.index)
    years[is_plain] = dates[is_plain].str[:4].astype(float)
    if dates[~is_plain].notna().any():
        years[~is_plain] = read_dates(dates[~is_plain]).dt.year
    return years
