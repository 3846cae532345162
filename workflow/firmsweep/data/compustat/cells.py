"""What an export's cells mean: identifiers, years, numbers, text and blanks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmsweep.data.compustat import items as known
from firmsweep.data.compustat.headers import our_name
from firmsweep.data.compustat.keys import Reading
from firmsweep.data.panel import About
from firmsweep.io.readers import blanks
from firmsweep.io.readers.dates import holds_dates, read_dates, read_years
from firmsweep.io.readers.numbers import NumberReader, looks_numeric, read_codes, written_out
from firmsweep.io.readers.raw import RawTable, as_text, bad_cells, is_text, name_rows
from firmsweep.io.readers.read import inferred

_FIRST_MONTH_OF_OWN_YEAR = 6  # a fiscal year that ends in January to May is named after the year before
_ROUNDED = r"[0-9]([.,][0-9]+)?[eE]\+[0-9]+"  # as Excel saves a long number
_TEXT = {*known.IDENTIFIERS, *known.FLAGS, *known.NAMES, *known.CODES, *known.SECURITY}


class Cells:
    """Each column goes by the file's header, so that messages do too."""

    def __init__(self, raw: RawTable, keys: Reading, about: About) -> None:
        self._raw, self._keys, self._about = raw, keys, about
        self._verbatim = {our_name(name, raw.sources, "verbatim") for name in keys.verbatim}
        self._columns = {name: column.rename(raw.sources[name]) for name, column in raw.frame.items()}
        for name in self._columns.keys() - self._verbatim - {"gvkey"} if keys.blanks else ():
            self._columns[name] = blanks.without_given(self._columns[name], keys.blanks)
        numeric = (column for name, column in self._columns.items() if name not in _TEXT)
        self._numbers = NumberReader(numeric, keys.decimal, raw.separator)
        self.is_compustat = known.item_name(raw.sources.get("gvkey", "")) == "gvkey"

    def typed(self, key_parts: Sequence[str]) -> pd.DataFrame:
        """`key_parts` are the columns that together name a firm, if no one column does."""
        parts = [self._firms(name) for name in key_parts or ["gvkey"]]
        firms = parts[0].str.cat([part.array for part in parts[1:]], sep=" | ") if key_parts else parts[0]
        self._verbatim |= {
            name for name, part in zip(key_parts, parts, strict=False) if part.isin(blanks.DOUBTFUL).any()
        }
        others = {name: self._typed(name, firms) for name in self._columns if name != "gvkey"}
        frame = pd.DataFrame({"gvkey": firms, **others})
        frame["fyear"] = self._years(frame)
        first = [name for name in known.ITEMS if name in frame]
        return frame[first + sorted(frame.columns.drop(first))]

    def _firms(self, name: str) -> pd.Series:
        column = self._columns[name]
        is_mapped = any(ours.lower() in ("firm", "gvkey") for ours in self._keys.columns)
        if name in self._verbatim:
            firms = as_text(column)
        elif self.is_compustat and (not is_mapped or _are_numbers(column)):
            firms = read_gvkeys(column)
        else:
            self.is_compustat = False
            firms = self._text(name, written_out(as_text(column)), None)
            self._check_ids(column, firms)
        if len(blank := firms.index[firms.isna()]):
            raise InputError(
                f"column '{column.name}', {name_rows(blank)}: the firm is blank. Remove these rows or, if a code "
                "such as NA is its name, list the column in verbatim"
            )
        return firms

    def _check_ids(self, column: pd.Series, firms: pd.Series) -> None:
        """Ids that went through a number may have merged two firms, or split one."""
        ids = firms.dropna().drop_duplicates()
        if is_text(column) and len(rounded := ids[ids.str.fullmatch(_ROUNDED)]):
            raise bad_cells(
                firms[firms.isin(rounded)],
                "these ids were rounded when the file was saved, so firms may have merged. Save the column as "
                "text or, if they are right, list it in verbatim",
            )
        if column.dtype == np.float32 and column.max() > 2**24:
            self._about.warn(
                f"'{column.name}' is a float, which rounds ids above {2**24:,}, so firms may have merged. "
                "Store it as a long or as text."
            )
        numbers = ids[ids.str.fullmatch(r"[0-9]+(\.0)?")]
        plain = numbers.str.removesuffix(".0").str.lstrip("0")
        if len(twice := plain[plain.duplicated()]):
            first, second, *_ = numbers[(plain == twice.iloc[0]).to_numpy()]
            self._about.warn(
                f"In '{column.name}', {first} and {second} are read as two firms; {twice.nunique():,} id(s) "
                "have several spellings. If they are one firm, spell them alike."
            )

    def _typed(self, name: str, firms: pd.Series) -> pd.Series:
        column = self._columns[name]
        if name == "datadate":
            return read_dates(column, self._keys.dates, monthly=True)
        if name == "fyear":
            return read_years(column)
        if name in self._verbatim:
            return as_text(column)
        if name in known.CODES:
            return self._codes(name, column)
        if name in known.DESCRIPTORS:
            return read_codes(blanks.without_letters(column)).astype(float)
        if name in known.AMOUNTS:
            return self._numbers.read(blanks.without_letters(column))
        if name in known.FLAGS:
            return self._text(name, as_text(column), firms).str.upper()
        return self._text(name, as_text(column), firms) if name in _TEXT else self._inferred(name, firms)

    def _codes(self, name: str, column: pd.Series) -> pd.Series:
        """Agencies write a sector of several NAICS codes as a range, such as 31-33."""
        column = blanks.without_letters(column)
        ranges = column.where(column.str.fullmatch(r"\d\d-\d\d")) if is_text(column) else None
        codes = (
            read_codes(column)
            if ranges is None
            else read_codes(column.mask(ranges.notna())).mask(ranges.notna(), ranges)
        )
        return codes.str.zfill(10 * (name == "cik"))

    def _inferred(self, name: str, firms: pd.Series) -> pd.Series:
        column = self._columns[name]
        if not is_text(column) or (
            looks_numeric(column) and blanks.without_codes(column.dropna().head(1)).notna().all()
        ):
            return inferred(column, self._numbers)
        if column.isin(blanks.DOUBTFUL).all() and blanks.is_really_na(column, str(column.name), firms):
            return column
        column = self._without_errors(column)
        numbers = blanks.without_letters(column)
        letters = column[numbers.isna() & column.notna()]
        if len(letters) and _are_amounts(numbers, letters):
            self._about.notes.append(
                f"In '{column.name}', letters such as {letters.iloc[0]} were read as blanks, "
                f"in {len(letters):,} row(s)."
            )
            column = numbers
        column = inferred(column, self._numbers)
        return self._text(name, column, firms) if is_text(column) else column

    def _text(self, name: str, column: pd.Series, firms: pd.Series | None) -> pd.Series:
        text = blanks.without_signs(self._without_errors(column))
        if not (doubtful := text.isin(blanks.DOUBTFUL)).any():
            return text
        found = f"In '{column.name}', {text[doubtful].iloc[0]} was read as"
        header = name if name in ("tic", "conm", "conml", "loc", "fic") else str(column.name)
        if self._raw.quotes_text or blanks.is_really_na(text, header, firms):
            self._about.notes.append(
                f"{found} a value, in {doubtful.sum():,} row(s). If it is none, list it in blanks."
            )
            return text
        self._about.notes.append(
            f"{found} a blank, in {doubtful.sum():,} row(s). If it is a value, list the column in verbatim."
        )
        return text.mask(doubtful)

    def _without_errors(self, column: pd.Series) -> pd.Series:
        errors = column.str.fullmatch(blanks.EXCEL_ERRORS)
        if errors.any():
            self._about.warn(
                f"In '{column.name}', {column[errors].iloc[0]} was read as a blank: {name_rows(column.index[errors])}."
            )
        return column.mask(errors)

    def _years(self, frame: pd.DataFrame) -> pd.Series:
        """The file's own year or, where it has none, the one that the date implies."""
        name = "fyear" if "fyear" in frame else "year_in_file"
        if "datadate" not in frame:
            self._note_dates(name)
            return frame["fyear"]
        ends, date = frame["datadate"].dt, self._raw.sources["datadate"]
        implied = ends.year - (ends.month < _FIRST_MONTH_OF_OWN_YEAR)
        rule = f"the year of '{date}', less 1 for January to May"
        if name not in frame or (name != "fyear" and self.is_compustat):
            if name in frame:
                self._about.warn(
                    f"The fiscal year is {rule}. To use '{self._raw.sources[name]}', map it to year in columns."
                )
            elif (implied != ends.year).any():
                self._about.notes.append(f"The fiscal year is {rule}.")
            return implied
        self._note_dates(name)
        own = read_years(self._columns[name])
        if not self.is_compustat and (own == ends.year).sum() > (own == implied).sum():
            implied, rule = ends.year, f"the year of '{date}'"
        if filled := int((own.isna() & implied.notna()).sum()):
            self._about.notes.append(f"In {filled:,} row(s) '{own.name}' is blank, and is taken as {rule}.")
        if name != "fyear":
            self._about.notes.append(f"The year is that of '{own.name}', not of '{date}'.")
        return own.mask(own.isna(), implied)

    def _note_dates(self, name: str) -> None:
        if holds_dates(column := self._columns[name]):
            self._about.notes.append(
                f"'{column.name}' holds dates, whose calendar year is used. Map it to datadate in columns to count "
                "January to May with the year before."
            )


def read_gvkeys(column: pd.Series) -> pd.Series:
    return read_codes(column).str.zfill(6)


def read_firm_keys(column: pd.Series) -> pd.Series:
    """The firms of a file that is joined to a panel: gvkeys, or whatever else the panel calls them."""
    return read_gvkeys(column) if _are_numbers(column) else _padded(blanks.without_signs(as_text(column)))


def join_keys(frame: pd.DataFrame) -> pd.Series:
    """Each row's firm, as `read_firm_keys` spells it."""
    return _padded(as_text(frame["gvkey_in_file" if "gvkey_in_file" in frame else "firm"])).rename("firm")


def _padded(text: pd.Series) -> pd.Series:
    return text.mask(text.str.fullmatch(r"[0-9]+(\.0)?"), text.str.removesuffix(".0").str.zfill(6))


def _are_numbers(column: pd.Series) -> bool:
    return not is_text(column) or not written_out(blanks.without_codes(column)).str.contains("[A-Za-z]").any()


def _are_amounts(numbers: pd.Series, letters: pd.Series) -> bool:
    """Whether letters among numbers are codes for a blank. Among single digits, several letters are a rating."""
    known_cells = blanks.without_codes(numbers).dropna()
    if known_cells.empty or not looks_numeric(known_cells):
        return False
    return letters.nunique() == 1 or bool((known_cells.str.len() > 1).any())
