"""The patent values of Kogan, Papanikolaou, Seru and Stoffman (2017), and their link from permno to gvkey."""

from pathlib import Path

import pandas as pd

from firmsweep.data.compustat.cells import read_firm_keys
from firmsweep.data.inputs.industries import as_label
from firmsweep.data.inputs.side_table import SideTable, distinct, filled
from firmsweep.io.readers.dates import read_dates
from firmsweep.io.readers.numbers import read_codes
from firmsweep.io.readers.raw import bad_cells, is_text

_ALWAYS = (pd.Timestamp("1700-01-01"), pd.Timestamp("2262-01-01"))
_SOUND_LINKS = ("LU", "LC", "LS")  # the other types are duplicates or not researched
_PRIMARY_LINKS = ("P", "C")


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
    return distinct(rows, ["patent_num", "permno"])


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
    links = pd.DataFrame({"firm": read_firm_keys(table["gvkey"]), "permno": read_codes(table["permno"])})
    for key, open_end in zip(("linkdt", "linkenddt"), _ALWAYS, strict=True):
        links[key] = _link_dates(table[key]).fillna(open_end) if key in table else open_end
    links["primary"] = as_label(table["linkprim"]).isin(_PRIMARY_LINKS) if "linkprim" in table else True
    if "linktype" in table:
        types = as_label(table["linktype"]).fillna(_SOUND_LINKS[0])
        if len(wrong := types[~types.str.fullmatch("[LN][A-Z]")]):
            raise bad_cells(wrong, "this should be a link type, such as LC, LU or NR")
        links = links[types.isin(_SOUND_LINKS)]
    return links.dropna(subset=["firm", "permno"]).drop_duplicates()


def _link_dates(column: pd.Series) -> pd.Series:
    """A link that still holds ends in SAS's missing code E, or in 99999999."""
    return read_dates(column.mask(column.isin(["E", "B", "99999999"] if is_text(column) else [99999999])))
