"""Turning factors and interactions into plain columns, so that every estimator takes them.

A factor first gets a dummy for each of its levels. Those that simpler terms or the absorbed effects already span
are then left out, base levels before others.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from firmkernels.errors import InputError, unknown
from firmsweep.data.estimators import linear
from firmsweep.data.estimators.options import EstimatorOptions
from firmsweep.data.estimators.sample import Sample
from firmsweep.data.estimators.term_grammar import Part, Term, columns_of, terms_in
from firmsweep.data.formulas.evaluate import Evaluator

MAX_LEVELS = 2000  # of one term
_AFTER_X = ("endog", "instruments")


@dataclass(frozen=True)
class _Column:
    name: str
    values: np.ndarray  # in every row of the frame
    term: Term
    bases: int = 0  # how many of its factors are at their base level

    @property
    def factors(self) -> int:
        return sum(part.kind == "factor" for part in self.term.parts)

    def priority(self) -> tuple[int, int, int]:
        return len(self.term.parts) - self.factors, self.factors, self.bases


@dataclass
class Expanded:
    sample: Sample
    options: EstimatorOptions  # with plain columns in place of terms
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def expanded(sample: Sample, options: EstimatorOptions) -> Expanded:
    result = Expanded(_with_groups_and_weights(sample, options), options)
    for key in options.term_keys:
        texts = getattr(result.options, key)
        if any(text not in result.sample.frame for text in texts):
            _expand(result, key, texts)
    return result


def _with_groups_and_weights(sample: Sample, options: EstimatorOptions) -> Sample:
    """Each interaction in `absorb` or `cluster`, and a formula of weights, becomes a column of that name."""
    frame = sample.frame
    texts = [text for key in ("absorb", "cluster") for text in getattr(options, key, None) or ()]
    added = {text: _group(sample, text) for text in texts if text not in frame}
    if (weights := getattr(options, "weights", None)) and weights not in frame:
        added[weights] = Evaluator(frame, sample.firm, sample.year).evaluate(weights)
    return replace(sample, frame=frame.assign(**added)) if added else sample


def _group(sample: Sample, text: str) -> np.ndarray:
    parts = _checked(sample, text)[-1].parts
    if any(part.kind == "number" for part in parts):
        raise InputError(f"'{text}' is a slope for each group, which cannot be absorbed: list it in x")
    for part in parts:
        _require_levels(sample.frame[part.column], text)
    columns = list(dict.fromkeys(part.column for part in parts))
    return sample.frame.groupby(columns, sort=False).ngroup().to_numpy(float)


def _checked(sample: Sample, text: str) -> list[Term]:
    """The terms of `text`. A column of that very name comes first."""
    if text in sample.frame:
        return [Term((Part(text, "number"),), False)]
    for name in (name for name in columns_of(text) if name not in sample.frame):
        error = unknown("column", name, map(str, sample.frame.columns))
        if text.isidentifier() or name.isidentifier():
            raise error
        raise InputError(f"{error} A term is a column, a factor or an interaction: make others with derive")
    return terms_in(text)


def _require_levels(column: pd.Series, text: str) -> None:
    if pd.api.types.is_float_dtype(column) and (column.dropna() % 1 != 0).any():
        raise InputError(
            f"'{column.name}' has fractions, so it cannot be a factor in '{text}': "
            f"write c.{column.name} for a number"
        )


def _expand(result: Expanded, key: str, texts: Sequence[str]) -> None:
    sample, options = result.sample, result.options
    terms = [_typed(sample, term, text) for text in texts for term in _checked(sample, text)]
    terms = list({tuple(sorted(part[:2] for part in term.parts)): term for term in terms}.values())
    rows = _usable(sample, options, key)
    columns = [column for term in terms for column in _columns(sample, term, rows.index)]
    if any(column.factors for column in columns):
        columns = _independent(result, key, columns, rows)

    names = [column.name for column in columns]
    others = [
        options.y,
        *(name for own in ("x", *_AFTER_X) if own != key for name in getattr(options, own, ())),
    ]
    for name in (name for name in names if name in others and key in ("x", *_AFTER_X)):
        raise InputError(f"the column '{name}' is named twice, once through a term of {key}")
    added = {column.name: column.values for column in columns if column.name not in sample.frame}
    frame = pd.concat([sample.frame, pd.DataFrame(added, sample.frame.index)], axis=1)
    result.sample, result.options = replace(sample, frame=frame), options.model_copy(update={key: names})


def _typed(sample: Sample, term: Term, text: str) -> Term:
    parts = []
    for part in term.parts:
        column = sample.frame[part.column]
        if part.kind == "by_type":
            part = part._replace(kind="number" if pd.api.types.is_numeric_dtype(column) else "factor")
        if part.kind == "factor":
            _require_levels(column, text)
        parts.append(part)
    return term._replace(parts=tuple(parts))


def _usable(sample: Sample, options: EstimatorOptions, key: str) -> pd.DataFrame:
    """The rows that the equation of `key` will use, which decide a factor's levels."""
    texts = options.required(key)
    names = list(dict.fromkeys(part.column for text in texts for part in _checked(sample, text)[-1].parts))
    numbers = [name for name in names if pd.api.types.is_numeric_dtype(sample.frame[name])]
    rows = linear.weighted_rows(sample, numbers, names, getattr(options, "weights", None))
    selected = getattr(options, "selected", None)
    return rows[rows[selected] != 0] if selected and key == "x" else rows


def _columns(sample: Sample, term: Term, rows: pd.Index) -> list[_Column]:
    """A column for each combination of the factors' levels that `rows` hold."""
    numbers = [part.column for part in term.parts if part.kind == "number"]
    product = (
        replace(sample, chosen=None).columns(numbers)[numbers].prod(axis=1, skipna=False).to_numpy(float)
    )
    factors = list(dict.fromkeys(part for part in term.parts if part.kind == "factor"))
    if not factors:
        return [_Column(_name(term, {}), product, term)]
    coded = [pd.factorize(sample.frame[part.column], sort=True) for part in factors]
    codes = np.column_stack([own for own, _ in coded])
    labels = [[str(level).removesuffix(".0") for level in levels] for _, levels in coded]
    cells = np.unique(codes[rows], axis=0)
    if len(cells) > MAX_LEVELS or len(cells) * len(codes) > linear.MAX_CELLS:
        raise InputError(
            f"'{_name(term, {})}' has {len(cells):,} levels. The limits are {MAX_LEVELS:,}, and "
            f"{linear.MAX_CELLS:,} for rows times levels: list it in absorb"
        )
    bases = [_base(*each) for each in zip(factors, labels, cells.T, strict=True)]
    product = np.where((codes >= 0).all(axis=1), product, np.nan)
    columns = []
    for cell in cells:
        levels = {part: own[code] for part, own, code in zip(factors, labels, cell, strict=True)}
        values = product * (codes == cell).all(axis=1)
        columns.append(_Column(_name(term, levels), values, term, int((cell == bases).sum())))
    return columns


def _base(part: Part, labels: list[str], used: np.ndarray) -> int:
    levels = {labels[code]: int(code) for code in np.unique(used)}
    if part.base is not None and part.base not in levels:
        raise unknown(f"level of {part.column}", part.base, levels)
    return levels[part.base] if part.base is not None else min(levels.values())


def _name(term: Term, levels: dict[Part, str]) -> str:
    mark = "c." if term.is_stata and len(term.parts) > 1 else ""
    words = (
        f"{part.column}={levels[part]}" if part in levels else mark * (part.kind == "number") + part.column
        for part in term.parts
    )
    return ("#" if term.is_stata else ":").join(words)


def _independent(result: Expanded, key: str, columns: list[_Column], rows: pd.DataFrame) -> list[_Column]:
    sample, options = result.sample, result.options
    given = getattr(options, "x", []) if key in _AFTER_X else []
    ordered = sorted(columns, key=_Column.priority)
    own = pd.DataFrame({column.name: column.values[rows.index] for column in ordered}, rows.index)
    table = pd.concat([rows[[name for name in given if name not in own]].astype(float), own], axis=1)
    effects = list(filter(None, options.effects(key, sample.firm, sample.year)))
    spanned = set(linear.collinear(linear.absorbed(table, linear.group_codes(rows, effects)), table))

    kept = [column for column in columns if column.name not in spanned]
    for column in columns:
        if not any(other.term == column.term for other in kept):
            raise linear.not_identified(_name(column.term, {}))
    left_out = [column for column in columns if column.name in spanned]
    if bases := [column.name for column in left_out if column.bases]:
        result.notes.append(f"Base levels, left out: {_listed(bases)}.")
    if others := [column.name for column in left_out if not column.bases]:
        result.warnings.append(
            f"Also left out, being collinear with other terms or the absorbed effects: {_listed(others)}. "
            "The other levels' coefficients are relative to these too."
        )
    return kept


def _listed(names: list[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
