"""Patent counts and values by firm and year. KPSS name a firm by its CRSP permno at the date of issue."""

from pathlib import Path
from typing import Any

import pandas as pd

from firmkernels.errors import InputError
from firmsweep.panels.cleaning import Work
from firmsweep.panels.compustat.export import read_gvkeys
from firmsweep.panels.joins.industries import as_label
from firmsweep.panels.joins.series import note_uncovered
from firmsweep.panels.joins.side_table import SideTable, distinct, filled
from firmsweep.tables.dates import read_dates
from firmsweep.tables.numbers import is_text, read_codes
from firmsweep.tables.raw import bad_cells

_ALWAYS = (pd.Timestamp("1700-01-01"), pd.Timestamp("2262-01-01"))
_SOUND_LINKS = ("LU", "LC", "LS")  # the other types are duplicates or not researched
_PRIMARY_LINKS = ("P", "C")
_YEARS_TO_GRANT = 3


def read_kpss(path: Path, name: str) -> pd.DataFrame:
    names = {"patent_num": ("patnum",), "permno": (), "xi_real": ()}
    table = SideTable(path, names | {"issue_date": ("idate",), "filing_date": ("fdate", "filing_dated")})
    rows = pd.DataFrame(
        {
            "patent_num": filled(table["patent_num"]).astype("str").str.replace(r"\.0$|\W", "", regex=True),
            "permno": read_codes(table["permno"]),
            "xi_real": table.numbers("xi_real"),
            "issue_date": filled(read_dates(table["issue_date"])),
        }
    )
    if "filing_date" in table:
        rows["filing_date"] = read_dates(table["filing_date"])
    return distinct(rows.dropna(subset="permno"), ["patent_num", "permno"])


def read_links(path: Path, name: str) -> pd.DataFrame:
    """Also reads a CRSP-merged export, which holds the links beside the items."""
    names = {
        "gvkey": (),
        "permno": ("lpermno",),
        "linkdt": (),
        "linkenddt": (),
        "linktype": (),
        "linkprim": (),
    }
    table = SideTable(path, names)
    links = pd.DataFrame({"firm": read_gvkeys(table["gvkey"]), "permno": read_codes(table["permno"])})
    for key, open_end in zip(("linkdt", "linkenddt"), _ALWAYS, strict=True):
        links[key] = _link_dates(table[key]).fillna(open_end) if key in table else open_end
    links["primary"] = as_label(table["linkprim"]).isin(_PRIMARY_LINKS) if "linkprim" in table else True
    if "linktype" in table:
        types = as_label(table["linktype"]).fillna(_SOUND_LINKS[0])
        if len(wrong := types[~types.str.fullmatch("[LN][A-Z]")]):
            raise bad_cells(wrong, "this should be a link type, such as LC, LU or NR")
        links = links[types.isin(_SOUND_LINKS)]
    return links.dropna(subset=["firm", "permno"]).drop_duplicates()


def patent_columns(work: Work, options: Any) -> dict[str, pd.Series]:
    """`patents`, and `patent_value` as their mean value. Both are blank in years that the file does not span."""
    patents, links, date = work.input("kpss"), work.input("links"), f"{options.patent_year}_date"
    if date not in patents:
        raise InputError(
            "inputs.kpss has no filing_date: use a later release, or the option patent_year: issue"
        )
    linked = _linked(patents.dropna(subset=date), links)
    linked = linked[linked["firm"].isin(work.frame["firm"])]
    if linked.empty:
        raise InputError("no patent of inputs.kpss belongs to a firm of the panel: check inputs.links")
    yearly = linked.groupby(["firm", linked[date].dt.year.rename("year")])["xi_real"].agg(["size", "mean"])
    found = work.frame[["firm", "year"]].join(yearly, on=["firm", "year"])
    years = patents[date].dt.year
    counts = found["size"].fillna(0).where(found["year"].between(years.min(), years.max()))
    work.note(
        f"{len(linked):,} of {len(patents):,} patents belong to a firm of the panel. "
        f"{int(years.isna().sum()):,} have no {date}; the others have no link, or links to two firms."
    )
    note_uncovered(work, counts, "The patent file")
    recent = patents["issue_date"].dt.year.max() - _YEARS_TO_GRANT
    if options.patent_year == "filing" and (work.frame["year"][work.kept] > recent).any():
        work.note(f"Patents filed after {recent:.0f} are undercounted, since many were not yet granted.")
    if options.unlinked_firms == "missing":
        counts = counts.where(found["firm"].isin(links["firm"]))
    return {"patents": counts, "patent_value": found["mean"]}


def _link_dates(column: pd.Series) -> pd.Series:
    """A link that still holds ends in SAS's missing code E, or in 99999999."""
    return read_dates(column.mask(column.isin(["E", "B", "99999999"] if is_text(column) else [99999999])))


def _linked(patents: pd.DataFrame, links: pd.DataFrame) -> pd.DataFrame:
    """Each patent with its one firm. A primary link beats a secondary one."""
    rows = patents.reset_index(drop=True).reset_index(names="row").merge(links, on="permno")
    rows = rows[rows["issue_date"].between(rows["linkdt"], rows["linkenddt"])]
    rows = rows[rows["primary"] == rows.groupby("row")["primary"].transform("max")]
    rows = rows.drop_duplicates(["row", "firm"]).drop_duplicates("row", keep=False)
    return rows.drop_duplicates(["patent_num", "firm"])
