"""The value of a formula in each row of a panel.

True is 1 and false is 0. A comparison with a blank is blank, and so is an infinite result.
"""

import ast
from collections.abc import Callable, Mapping
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from firmkernels.errors import InputError, unknown
from firmsweep.data.formulas.codes import prefix
from firmsweep.data.formulas.compare import Pair, compare
from firmsweep.data.formulas.grammar import parse
from firmsweep.io.readers.numbers import NumberReader

Values = np.ndarray  # floats, or objects for text

_MAX_YEARS = 200
_COLUMNS_BETWEEN_COPIES = 40
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: lambda base, power: np.where(np.isnan(base + power), np.nan, base**power),
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: lambda value: 1 - _truth(value),
}
_BY_ROW: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("log", "log1p", "exp", "sqrt", "abs", "floor")},
    **{name: getattr(np, name) for name in ("minimum", "maximum", "clip")},
    "fillna": lambda value, other: np.where(np.isnan(value), other, value),
    "where": lambda test, yes, no=np.nan: np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no)),
}


class Timeline:
    """Lags and leads by year, never by row. The rows may be in any order."""

    def __init__(self, firm: pd.Series, year: pd.Series) -> None:
        if firm.isna().any() or year.isna().any():
            raise InputError(f"lags need a {firm.name} and a {year.name} in every row")
        if not pd.api.types.is_numeric_dtype(year) or (year % 1 != 0).any():
            raise InputError(f"the column '{year.name}' must hold whole years")
        self._firm = pd.factorize(firm)[0].astype(np.int64) << 32
        self._year = year.to_numpy(dtype=np.int64)
        self._index = pd.Index(self._firm + self._year)
        if not self._index.is_unique:
            row = int(self._index.duplicated().argmax())
            raise InputError(f"{firm.name} {firm.iloc[row]} has more than one row for {year.iloc[row]}")
        self._rows: dict[int, np.ndarray] = {}

    def rows(self, years: int) -> np.ndarray:
        """The position of the same firm's row `years` earlier, or -1."""
        if years not in self._rows:
            self._rows[years] = self._index.get_indexer(self._firm + self._year - years)
        return self._rows[years]

    def lag(self, values: np.ndarray, years: int = 1) -> np.ndarray:
        """Negative `years` give a lead."""
        rows = self.rows(years)
        return np.where(rows >= 0, values[rows], np.nan)

    def years_since(self, happened: np.ndarray) -> np.ndarray:
        """Years since the latest event, which is 0 in its own year and missing before the first."""
        order = np.argsort(self._index.to_numpy())
        when = pd.Series(np.where(happened, self._year, np.nan)[order], index=order)
        return self._year - when.groupby(self._firm[order]).ffill().sort_index().to_numpy()

    def first_year(self, happened: np.ndarray) -> np.ndarray:
        """The year of the firm's first event, in all its rows."""
        return (
            pd.Series(np.where(happened, self._year, np.nan)).groupby(self._firm).transform("min").to_numpy()
        )


class Evaluator:
    """Lags read every row of `frame`. Means, counts and ranks read only those that are `kept`."""

    def __init__(self, frame: pd.DataFrame, firm: str | None = "firm", year: str | None = "year") -> None:
        self.frame, self.firm, self.year = frame.copy(deep=False), firm, year
        self.kept = np.ones(len(frame), dtype=bool)

    @cached_property
    def timeline(self) -> Timeline:
        if self.firm is None or self.year is None:
            raise InputError("lags need the names of the firm and year columns")
        return Timeline(self.frame[self.firm], self.frame[self.year])

    def evaluate(self, formula: str) -> Values:
        with np.errstate(all="ignore"):
            return self._value(parse(formula))

    def add(self, name: str, values: Any) -> None:
        self.frame[name] = values
        if self.frame.shape[1] % _COLUMNS_BETWEEN_COPIES == 0:
            self.frame = self.frame.copy()  # which joins the columns that pandas keeps apart

    def is_true(self, formula: str) -> np.ndarray:
        with np.errstate(all="ignore"):
            return _truth(self._number(parse(formula))) == 1

    def _value(self, node: ast.expr) -> Values:
        values = self._raw_value(node)
        return values if values.dtype == object else np.where(np.isinf(values), np.nan, values).astype(float)

    def _number(self, node: ast.expr) -> Values:
        values = self._value(node)
        if values.dtype == object:
            raise InputError(f"{ast.unparse(node)} is text, where the formula needs numbers")
        return values

    def _raw_value(self, node: ast.expr) -> Values:
        match node:
            case ast.Constant(value=str(text)):
                return np.full(len(self.frame), text, dtype=object)
            case ast.Constant(value=int(number) | float(number)):
                return np.full(len(self.frame), float(number) if abs(number) < 1e308 else np.nan)
            case ast.Name(id=name):
                return self._column(name)
            case ast.UnaryOp(op=op, operand=operand):
                return _ARITHMETIC[type(op)](self._number(operand))
            case ast.BinOp(left=left, op=op, right=right):
                return _ARITHMETIC[type(op)](self._number(left), self._number(right))
            case ast.BoolOp(op=op, values=parts):
                return reduce(_both if isinstance(op, ast.And) else _either, map(self._number, parts))
            case ast.Compare(left=left, ops=ops, comparators=rights):
                return reduce(_both, map(self._compare, [left, *rights], ops, rights))
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return self._call(name, arguments)
        raise InputError(f"a list such as {ast.unparse(node)} can only follow 'in'")

    def _column(self, name: str) -> Values:
        if name not in self.frame:
            raise unknown("column", name, map(str, self.frame.columns))
        column = self.frame[name]
        if column.dtype == np.float32:  # so that a stored 0.1 equals 0.1
            column = NumberReader([]).read(column)
        if pd.api.types.is_numeric_dtype(column):
            return column.to_numpy(dtype=float, na_value=np.nan)
        return column.astype("str").to_numpy(dtype=object)

    def _compare(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> Values:
        if isinstance(op, ast.In | ast.NotIn):
            choices = right.elts if isinstance(right, ast.Tuple | ast.List) else [right]
            matches = (self._compare(left, ast.Eq(), choice) for choice in choices)
            found = reduce(_either, matches, np.zeros(len(self.frame)))
            return found if isinstance(op, ast.In) else 1 - found
        return compare((left, right), Pair(self._value(left), self._value(right)), op)

    def _call(self, name: str, arguments: list[ast.expr]) -> Values:
        if name in _BY_ROW:
            return _BY_ROW[name](*map(self._number, arguments))
        first, *rest = arguments
        if name in ("notna", "isna"):
            return getattr(pd, name)(self._value(first))
        if name == "prefix":
            return prefix(first, self._value(first), _whole(rest[0], least=1))
        if name == "group_firms":
            return self._by_group(pd.factorize(self._firms())[0], arguments, "nunique")
        values = self._number(first)
        if name.startswith("firm_"):
            return self._by_group(values, [ast.Name(self._firms().name)], name.removeprefix("firm_"))
        if name.startswith("group_"):
            return self._by_group(values, rest, name.removeprefix("group_"))
        if name == "winsorise":
            lower, upper = (self._by_group(values, rest[2:], "quantile", _share(end)) for end in rest[:2])
            return np.clip(values, lower, upper)
        if name == "standardise":
            return (values - self._by_group(values, [], "mean")) / self._by_group(values, [], "sd")
        return self._over_time(name, values, rest)

    def _over_time(self, name: str, values: Values, rest: list[ast.expr]) -> Values:
        if name in ("years_since", "first_year"):
            return getattr(self.timeline, name)(_truth(values) == 1)
        if name == "L":
            return self.timeline.lag(values, _whole(rest[0], least=-_MAX_YEARS) if rest else 1)
        span, least = (_whole(count, least=1) for count in (rest[0], rest[-1]))
        past = np.array([self.timeline.lag(values, years) for years in range(1, span + 1)])
        count = np.isfinite(past).sum(axis=0)
        return np.where(count >= least, np.nansum(past, axis=0) / count, np.nan)

    def _firms(self) -> pd.Series:
        if self.firm is None:
            raise InputError("this formula needs the name of the firm column")
        return self.frame[self.firm]

    def _by_group(self, values: Values, groups: list[ast.expr], statistic: str, *arguments: float) -> Values:
        keys = [self._value(group) for group in groups] or [np.zeros(len(values))]
        grouped = pd.Series(np.where(self.kept, values, np.nan)).groupby(keys, sort=False)
        if statistic == "rank":
            return grouped.rank(pct=True).to_numpy()
        transform = partial(grouped.transform, min_count=1) if statistic == "sum" else grouped.transform
        return transform("std" if statistic == "sd" else statistic, *arguments).to_numpy(dtype=float)


def derived(
    frame: pd.DataFrame,
    derive: Mapping[str, str],
    firm: str | None = "firm",
    year: str | None = "year",
) -> pd.DataFrame:
    """`frame` with new columns, computed in order."""
    rows = Evaluator(frame, firm, year)
    for name, formula in derive.items():
        rows.add(name, rows.evaluate(formula))
    return rows.frame


def _truth(values: Values) -> Values:
    return np.abs(np.sign(values))


def _both(first: Values, second: Values) -> Values:
    return np.where((first == 0) | (second == 0), 0.0, _truth(first) * _truth(second))


def _either(first: Values, second: Values) -> Values:
    return 1 - _both(1 - _truth(first), 1 - _truth(second))


def _constant(node: ast.expr) -> float:
    try:
        return float(ast.unparse(node))
    except ValueError:
        raise InputError(f"{ast.unparse(node)} must be a plain number") from None


def _whole(node: ast.expr, least: int) -> int:
    number = _constant(node)
    if not (least <= number <= _MAX_YEARS and number.is_integer()):
        raise InputError(f"{ast.unparse(node)} must be a whole number from {least} to {_MAX_YEARS}")
    return int(number)


def _share(node: ast.expr) -> float:
    if not 0 <= _constant(node) <= 1:
        raise InputError(f"{ast.unparse(node)} must be a share, from 0 to 1")
    return _constant(node)
