"""Comparisons in a formula: codes compare as numbers and dates as dates, however they are stored."""

import ast
import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmsweep.data.formulas.codes import NAICS, SIC
from firmsweep.io.readers.dates import DATE, read_dates

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)"


class Side:
    """One side of a comparison, as its distinct values."""

    def __init__(self, node: ast.expr, values: np.ndarray) -> None:
        self.name, self.is_text, self.is_constant = (
            ast.unparse(node),
            values.dtype == object,
            isinstance(node, ast.Constant),
        )
        self._positions, distinct = pd.factorize(values)
        self.distinct = pd.Series(distinct, name=self.name, dtype="str" if self.is_text else float)

    def by_row(self, values: Any) -> np.ndarray:
        return np.append(np.asarray(values), np.nan)[self._positions]

    def text(self) -> pd.Series:
        if self.is_constant and self.name.isdecimal():  # a long id has more digits than a float
            return pd.Series([self.name], name=self.name, dtype="str")
        return self.distinct.astype("str").str.removesuffix("" if self.is_text else ".0")

    def all_match(self, pattern: str) -> bool:
        return bool(self.text().str.fullmatch(pattern).all())

    def numbers(self) -> pd.Series:
        """Blank where the text is no number."""
        return (
            self.distinct.where(self.distinct.str.fullmatch(_NUMBER)).astype(float)
            if self.is_text
            else self.distinct
        )


class Pair(NamedTuple):
    first: np.ndarray
    second: np.ndarray


def compare(nodes: tuple[ast.expr, ast.expr], values: Pair, op: ast.cmpop) -> np.ndarray:
    """1, 0, or blank where either side is."""
    is_equality = isinstance(op, ast.Eq | ast.NotEq)
    has_text = object in (values.first.dtype, values.second.dtype)
    has_codes = any(code.fullmatch(ast.unparse(node)) for node in nodes for code in (NAICS, SIC))
    if (has_text or has_codes) and all(pd.notna(side).any() for side in values):
        sides = [Side(node, own) for node, own in zip(nodes, values, strict=True)]
        _refuse_major_group(sides)
        # `naics > 0` asks only whether there is a code.
        if has_text or all((side.distinct >= 10).any() for side in sides):
            values = Pair(*_comparable(sides, is_equality))
    known = pd.notna(values.first) & pd.notna(values.second)
    result = np.full(len(known), np.nan)
    result[known] = _OPERATORS[type(op)](values.first[known], values.second[known])
    return result


def _refuse_major_group(sides: list[Side]) -> None:
    """`sic >= 60` would hold for every firm."""
    for column, other in (sides, sides[::-1]):
        is_group = other.is_constant and other.all_match("[1-8][0-9]|9[0-8]")
        if is_group and SIC.fullmatch(column.name) and not column.numbers().between(1, 99).any():
            raise InputError(
                f"{_both(sides)} are not codes of one length: compare prefix({column.name}, 2) or the like"
            )


def _comparable(sides: list[Side], is_equality: bool) -> list[np.ndarray]:
    if any(side.is_text and side.distinct.str.fullmatch(DATE).mean() > 0.5 for side in sides):
        return _as_dates(sides)
    if is_equality:
        return _as_labels(sides)
    if any(NAICS.fullmatch(side.name) for side in sides):
        return _as_prefixes(sides)
    if all(side.numbers().notna().all() for side in sides):
        return [side.by_row(side.numbers()) for side in sides]
    if all(side.is_text for side in sides) and not any(
        side.text().str.match(_NUMBER).all() for side in sides
    ):
        return [side.by_row(side.distinct.to_numpy(object)) for side in sides]
    raise _mismatch(sides)


def _as_dates(sides: list[Side]) -> list[np.ndarray]:
    """A constant that is a year or a month stands for the whole of it."""
    unit, dates = "D", []
    for side in sides:
        text = side.text()
        if side.is_constant and side.all_match(r"\d{4}(-\d\d)?"):
            unit, text = ("Y", text + "-01") if len(text[0]) == 4 else ("M", text)
        try:
            dates.append(read_dates(text).to_numpy())
        except InputError:
            raise InputError(
                f"{_both(sides)} are compared as dates, but {side.name} is not clearly one: write a date in quotes, "
                'as in "2010-06-30"'
            ) from None
    counts = (
        np.where(np.isnat(own), np.nan, own.astype(f"datetime64[{unit}]").astype(np.int64)) for own in dates
    )
    return [side.by_row(own) for side, own in zip(sides, counts, strict=True)]


def _as_labels(sides: list[Side]) -> list[np.ndarray]:
    """001690, 1690.0 and 1690 are one code, unless a column tells them apart."""
    for side, other in (sides, sides[::-1]):
        numeric = side.numbers().notna()
        if not other.is_text and not (numeric.all() or (numeric.any() and other.is_constant)):
            raise _mismatch(sides)
        if other.is_constant and other.is_text and not side.is_constant:
            _refuse_other_case(side, other.distinct[0])
    labels = [side.text().map(_plain_number) for side in sides]
    if all(side.is_text for side in sides) and not all(own.is_unique for own in labels):
        labels = [side.text() for side in sides]
    return [side.by_row(own.to_numpy(object)) for side, own in zip(sides, labels, strict=True)]


def _plain_number(text: str) -> str:
    if not re.fullmatch(_NUMBER, text):
        return text
    return (
        str(int(text.partition(".")[0] or 0)) if re.fullmatch(r"[-+]?\d+(\.0*)?", text) else repr(float(text))
    )


def _refuse_other_case(column: Side, wanted: str) -> None:
    text = column.text()
    if not (text == wanted).any() and len(near := text[text.str.lower() == wanted.strip().lower()]):
        raise InputError(f"{column.name} is never {wanted!r}. Did you mean {near.iloc[0]!r}?")


def _as_prefixes(sides: list[Side]) -> list[np.ndarray]:
    """Codes are cut to the length of a quoted one. Otherwise they must all have one length."""
    texts = [side.text() for side in sides]
    for side in (side for side in sides if side.is_constant and side.is_text):
        texts = [own.str[: len(side.distinct[0])] for own in texts]
        texts = [own.where(own.str.len() == len(side.distinct[0])) for own in texts]
    cells = pd.concat(texts).dropna()
    if cells.str.len().nunique() > 1 or not cells.str.isdecimal().all():
        raise InputError(f"{_both(sides)} are not codes of one length: compare prefix(naics, 2) or the like")
    return [side.by_row(own.astype(float)) for side, own in zip(sides, texts, strict=True)]


def _mismatch(sides: list[Side]) -> InputError:
    side = next(side for side in sides if side.numbers().isna().any())
    cell = side.distinct[side.numbers().isna()].iloc[0]
    holds = "is text" if side.is_constant else f"holds text such as {cell!r}"
    return InputError(f"{_both(sides)} cannot be compared as numbers: {side.name} {holds}")


def _both(sides: list[Side]) -> str:
    return " and ".join(side.name for side in sides)
