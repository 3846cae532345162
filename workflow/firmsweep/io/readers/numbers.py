"""Reading text as numbers: decimal commas, thousands separators and signs."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from firmsweep.io.readers.blanks import without_codes
from firmsweep.io.readers.raw import bad_cells, is_text

_SPACES = " \t\r\n\xa0\u2009\u202f\u200b\ufeff\x1a"
_GROUPERS = "[ '\u2019\xa0\u2009\u202f]"
_EITHER = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"  # 1,234 is a thousand or so, or one or so


def _number_pattern(decimal: str) -> str:
    point, grouper = (r"\.", ",") if decimal == "." else (",", r"\.")
    grouped = [rf"[1-9][0-9]{{0,2}}({mark}[0-9]{{3}})+" for mark in (grouper, _GROUPERS)]
    whole = "({})".format("|".join([r"[0-9]+", *grouped]))
    return rf"[-+]?(({whole}({point}[0-9]*)?|{point}[0-9]+)([eE][-+]?[0-9]+)?|(?i:inf(inity)?))"


_NUMBER = {mark: _number_pattern(mark) for mark in ".,"}


def trimmed(column: pd.Series) -> pd.Series:
    """Text without the spaces around it, and blank where there is none. Other types pass through."""
    if column.dtype == object or isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object).map(_decoded, na_action="ignore").astype("str")
    if not is_text(column):
        return column
    text = column.str.strip(_SPACES)
    if text.str.startswith(('"', '="')).any():  # quotes after a space, or Excel's guard for leading zeros
        text = text.str.replace(r'^=?"([^"]*)"$', r"\1", regex=True)
    return text.where(text != "")


class NumberReader:
    """Reads the `trimmed` columns of one table. A column whose decimal mark is unclear follows the others."""

    def __init__(self, columns: Iterable[pd.Series], decimal: str | None = None, separator: str = "") -> None:
        self._columns, self._decimal, self._separator = list(columns), decimal, separator

    def read(self, column: pd.Series) -> pd.Series:
        """Floats, or an InputError that names the cells that are not numbers."""
        if column.dtype == np.float32:  # 0.1 stored in four bytes means 0.1, not 0.10000000149
            return _cast(pd.Series(pa.array(column).cast(pa.string()).to_pandas().array, column.index))
        if not is_text(column):
            if not pd.api.types.is_numeric_dtype(column) and column.notna().any():
                raise bad_cells(column.dropna(), "these are dates, not numbers")
            return pd.to_numeric(column).astype(float).where(column.notna())
        if self._decimal != "," and not self._has_commas and self._separator != ";":
            try:
                return _cast(column)
            except pa.ArrowInvalid:
                pass
        text = _bare(column)
        mark = self._decimal or self._mark_of(text)
        if len(wrong := column[text.notna() & ~text.str.fullmatch(_NUMBER[mark])]):
            problem = f"this should be a number, with '{mark}' as the decimal mark, or blank"
            raise bad_cells(wrong, f"{problem}. For a panel, the key blanks lists further codes for a blank")
        digits = text.str.replace(f"{_GROUPERS}|[{',' if mark == '.' else '.'}]", "", regex=True)
        return _cast(digits.str.replace(",", ".")) / np.where(column.str.endswith("%"), 100, 1)

    @cached_property
    def _has_commas(self) -> bool:
        texts = filter(is_text, self._columns)
        return any(text.str.contains(",", regex=False).any() and "," in _marks(_bare(text)) for text in texts)

    @cached_property
    def _table_marks(self) -> set[str]:
        return {mark for text in filter(is_text, self._columns) for mark in _marks(_bare(text))}

    def _mark_of(self, text: pd.Series) -> str:
        own = _marks(text)
        if len(own) == 2:
            rarer = min(own.values(), key=len)
            raise bad_cells(rarer, "the column has both decimal points and decimal commas")
        unclear = text[text.str.fullmatch(_EITHER)]
        if own or unclear.empty:
            return next(iter(own), ".")
        if len(self._table_marks) == 1:
            return next(iter(self._table_marks))
        if not self._table_marks and self._separator != ";" and not unclear.str.contains(",").any():
            return "."
        raise bad_cells(
            unclear,
            "this could be a decimal mark or a thousands separator. Save the file with decimal points and "
            "no thousands separators or, for a panel, set decimal to '.' or ','",
        )


def read_codes(column: pd.Series) -> pd.Series:
    """Whole-number codes as text, however a spreadsheet has formatted them: 1690.0 and 1,690 are 1690."""
    positions, distinct = pd.factorize(column)
    text = without_codes(pd.Series(distinct).astype("str"))
    if is_text(column):
        text = written_out(text)
        grouped = rf"^([1-9][0-9]{{0,2}})(?:[.,]|{_GROUPERS})([0-9]{{3}})([.,]0+)?$"
        text = text.str.replace(grouped, r"\1\2", regex=True).str.removeprefix("'")
    text = text.str.replace(r"[.,]0+$", "", regex=True)
    if len(wrong := np.flatnonzero(text.notna() & ~text.str.fullmatch("[0-9]+"))):
        raise bad_cells(column[np.isin(positions, wrong)], "this should be a whole number, or blank")
    return pd.Series(text.array.take(positions, allow_fill=True), column.index, name=column.name)


def written_out(codes: pd.Series) -> pd.Series:
    """R writes the code 100000 as 1e+05."""
    short = codes[codes.str.fullmatch(r"[1-9](\.[1-9])?e\+(0[5-9]|1[0-4])")].unique()
    return codes.replace({code: f"{float(code):.0f}" for code in short}) if len(short) else codes


def looks_numeric(column: pd.Series) -> bool:
    """Whether every cell is a number or missing. Codes with leading zeros are not numbers."""
    if not is_text(column):
        return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
    for cells in (column.dropna().head(50), column.dropna()):  # most text is ruled out by its first cells
        text = _bare(cells).dropna()
        if not text.str.fullmatch(f"{_NUMBER['.']}|{_NUMBER[',']}").all():
            return False
    return not text.str.fullmatch(r"0[0-9]+").any()


def _marks(text: pd.Series) -> dict[str, pd.Series]:
    """The cells that can be read with only one of the decimal marks, by that mark."""
    point, comma = (text.str.fullmatch(_NUMBER[mark]) for mark in ".,")
    return {mark: text[only] for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def _bare(column: pd.Series) -> pd.Series:
    """Without missing-value codes, currency and percent signs, and with plain minus signs."""
    text = without_codes(column)
    if text.str.contains("[($%€£\u2212\u2013]").any():
        text = text.str.replace(f"{_GROUPERS}?[$%€£]{_GROUPERS}?", "", regex=True)
        text = text.str.replace("[\u2212\u2013]", "-", regex=True).str.replace(
            r"^\((.*)\)$", r"-\1", regex=True
        )
    return text


def _cast(text: pd.Series) -> pd.Series:
    numbers = pa.array(text).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return pd.Series(numbers, text.index, name=text.name)


def _decoded(cell: object) -> str:
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
