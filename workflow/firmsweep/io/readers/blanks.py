"""The codes that programs and agencies write for a missing value."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from firmsweep.io.readers.raw import is_text

# SAS and Stata write `.`, `.a` to `.z` and `._`, Orbis n.a. and n.s., and databases \N.
_SIGNS = r"(?i:\.[a-z_]?|n/a|n\.[ams]\.?|<na>|\\n)|-{1,3}" "|\u2013|\u2014"
# Not published: the Census Bureau's and BEA's (D), the World Bank's .., Eurostat's :, and Compustat's @NA.
WITHHELD = r"\((?:[CDLNSXZ]|N[AM])\)|\[[cxz]\]|\.{2,3}|:|\*{1,2}|@[A-Z]{2}|" "\u2026"
# A look-up that found nothing, in Excel, Bloomberg or Datastream.
NOT_FOUND = r"(?i:#n/?a)(?: .*)?|\$\$ER:.*"
UNCALCULATED = "#FORMULA!"  # our name for a formula that was saved without its value
EXCEL_ERRORS = r"#(?:[A-Z/0]+[!?]|ERROR|GETTING_DATA)|#{3,}|Err:\d+"
_MISSING = f"{_SIGNS}|{WITHHELD}|{NOT_FOUND}|(?i:na|nan|nat|null)"
_MISSING_TEXT = f"{_SIGNS}|{WITHHELD}|{NOT_FOUND}|NaN|nan|NaT|null"

DOUBTFUL = ("NA", "na", "NULL")  # blanks, but also Namibia, North America and tickers
_NAMES = {"conm", "conml", "name", "company", "tic", "ticker", "symbol"}
_COUNTRIES = {"country", "countrycode", "ctry", "ctryiso", "cntry", "nation", "iso", "geo", "loc", "fic"}
_REGIONS = {"region", "continent"}
_STATES = {"state", "province", "incorp"}


def without_codes(column: pd.Series) -> pd.Series:
    """For a column of numbers or dates, where no code can be a value."""
    return column.mask(column.str.fullmatch(_MISSING)) if is_text(column) else column


def without_letters(column: pd.Series) -> pd.Series:
    """SAS writes its codes .A to .Z and ._ to a CSV file without the dot, as the Census Bureau does its own."""
    return column.mask(column.str.fullmatch("[A-Z_]")) if is_text(column) else column


def without_signs(text: pd.Series) -> pd.Series:
    """For a column of text, where a code that is `DOUBTFUL` stays."""
    return text.mask(text.str.fullmatch(_MISSING_TEXT))


def without_given(column: pd.Series, codes: Collection[str]) -> pd.Series:
    """Without the user's own codes. -99 also stands for -99.0."""
    numbers = [float(code) for code in codes if re.fullmatch(r"-?\d+(\.\d+)?", code)]
    if not is_text(column):
        is_number = pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
        return (
            column.mask(column.isin(np.array(numbers, column.dtype if column.dtype == "f4" else float)))
            if is_number
            else column
        )
    spellings = [
        re.escape(f"{number:.15g}").replace(r"\.", "[.,]") + ("([.,]0+)?" if number.is_integer() else "0*")
        for number in numbers
    ]
    return column.mask(column.isin(codes) | (column.str.fullmatch("|".join(spellings)) if numbers else False))


def is_really_na(text: pd.Series, header: str, firms: pd.Series | None) -> bool:
    """Whether NA is a value here, by the header and the other values. Without `firms`, `text` names the firms."""
    words, doubtful = set(re.findall("[a-z]+", header.lower())), text.isin(DOUBTFUL)
    others = text[~doubtful].dropna().drop_duplicates()
    if firms is None:
        return others.empty or not others.str.contains("[0-9]").all()
    if words & _COUNTRIES:
        return bool(others.str.fullmatch("[A-Za-z]{2}").all())
    if words & _REGIONS:
        return bool(others.str.fullmatch("[A-Z]{2,5}").all())
    if words & _STATES:
        return False
    if len(others) and others.str.fullmatch("[A-Z]{2}").all():
        return True
    # A name or a ticker belongs to a firm or two, where a blank is shared by many.
    is_own = pd.Series(firms.array).groupby(text.array).nunique().max() == 1
    is_ticker = is_own and len(others) > 0 and others.str.fullmatch("[A-Z][A-Z.]{0,5}").all()
    return (
        bool((words & _NAMES and len(words - _NAMES - {"latin", "alphabet"}) == 0) or is_ticker)
        and firms[doubtful].nunique() <= 2
    )


def quotes_its_text(lines: Sequence[str]) -> bool:
    """Whether a header and its rows are as R writes them: text in quotes, and numbers and NA without."""
    header, *rows = (re.sub(r'"[^"]*"', "", line) for line in lines)
    bare = re.sub(r"\b(?:NA|NaN|Inf|TRUE|FALSE)\b|(?<=\d)[eE](?=[-+\d])", "", "\n".join(rows))
    return not re.search(r"\w", header) and bool(re.search(r"\d", bare)) and not re.search(r"[^\W\d]", bare)
