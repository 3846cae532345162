"""An entry of `tables:` as a table: results along rows and columns, or regressions side by side."""

import itertools
import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from firmkernels.errors import unknown
from firmsweep.core.spec import Study, at
from firmsweep.io.captions import listing, sentences
from firmsweep.io.stores import open_store
from firmsweep.report.selection import Selection
from firmsweep.report.spec import TableSpec
from firmsweep.report.tables import Numeral, shown
from firmsweep.stages.regressions.exhibit import STATISTICS, errors_of, warnings_of

_STARS = (0.1, 0.05, 0.01)
_FIT = ("n_obs", "n_firms", "n_clusters", "r2", "r2_within", "first_stage_f", "first_stage_f_robust")
_TESTS = {"hansen_p": "Hansen test, p", "sargan_p": "Sargan test, p", "ar2_p": "AR(2) test, p"}
_RESULT = "_result"


@dataclass
class Printed:
    """A table twice: rounded and marked for readers, and in full for programs."""

    title: str
    header: list[str]
    rows: list[list[Any]]
    data: tuple[list[str], list[list[Any]]]  # the header and rows of the CSV
    note: str
    warnings: list[str]
    key: str  # what the marks in print mean
    rules: Sequence[int] = ()  # the rows that have a line above them


def results_table(selection: Selection, spec: TableSpec) -> Printed:
    choice = selection.choice
    down, across = list(choice.roles["rows"]), list(choice.roles["columns"])
    # The results go where no axis does, and else in blocks of rows.
    if not down or (across and len(choice.results) > 1):
        down.insert(0, _RESULT)
    elif not across:
        across = [_RESULT]
    cells = pd.concat(selection.frame(name, unique=True).assign(_result=name) for name in choice.results)
    by_place = {tuple(cell[name] for name in (*down, *across)): cell for cell in cells.to_dict("records")}
    rows, columns = (list(dict.fromkeys(_keys(selection, cells, names))) for names in (down, across))
    grid = [[by_place.get((*row, *column), {}) for column in columns] for row in rows]
    decimals = {
        name: _decimals(part.filter(["_value", "_lower", "_upper"]).to_numpy(), spec.digits)
        for name, part in cells.groupby(_RESULT)
    }
    has_bands = "_lower" in cells and bool(cells["_lower"].notna().any())

    def label(name: str, value: Any, alone: bool) -> str:
        if name == _RESULT:
            return selection.label_of(value)
        return selection.value_label(value) if alone else selection.key_of(name, value)

    stub = ["" if name == _RESULT else selection.label_of(name) for name in down]
    heads = [
        [label(*pair, alone=False) for pair in zip(across, column, strict=True)] or ["value"]
        for column in columns
    ]
    printed: list[list[Any]] = []
    data: list[list[Any]] = []
    for row, line in zip(rows, grid, strict=True):
        names = [label(*pair, alone=True) for pair in zip(down, row, strict=True)]
        repeated = len(
            list(itertools.takewhile(bool, map(operator.eq, names[:-1], data[-1] if data else ())))
        )
        printed.append([*[""] * repeated, *names[repeated:], *(_value(cell, decimals) for cell in line)])
        if any(bands := [_band(cell, decimals) for cell in line]):
            printed.append([*[""] * len(names), *bands])
        ends = ("_value", "_lower", "_upper")[: 3 if has_bands else 1]
        data.append([*names, *(cell.get(end, math.nan) for cell in line for end in ends)])
    sides = ("", ": band from", ": band to")[: 3 if has_bands else 1]
    flat = [
        *(name or "result" for name in stub),
        *(", ".join(head) + side for head in heads for side in sides),
    ]
    if (cells["_failed"] | cells["_warned"]).any():
        flat.append("remarks")
        data = [[*numbers, _remarks(heads, line)] for numbers, line in zip(data, grid, strict=True)]
    measure = listing(map(selection.label_of, choice.results))
    axes = listing(selection.name_of(name) for name in choice.shown if name != "case")
    note = sentences(
        f"The cells are {measure}" * bool(spec.title and _RESULT not in (*down, *across)),
        selection.note,
    )
    key = sentences(
        "Bands are in brackets" * has_bands,
        "\N{DAGGER} marks a number with a warning" * bool(cells["_warned"].any()),
    )
    title = spec.title or (f"{measure} by {axes}" if axes else measure)
    return Printed(
        title, [*stub, *map("\n".join, heads)], printed, (flat, data), note, selection.warnings, key
    )


def _remarks(heads: list[list[str]], line: list[dict[str, Any]]) -> str:
    """Which of a row's numbers are missing or in doubt."""
    marks = {"_failed": "failed", "_warned": "has a warning"}
    return "; ".join(
        f"{', '.join(head)} {text}"
        for head, cell in zip(heads, line, strict=True)
        for mark, text in marks.items()
        if cell.get(mark)
    )


def _keys(selection: Selection, cells: pd.DataFrame, names: list[str]) -> list[tuple[Any, ...]]:
    """The combinations that occur, with each axis in its own order."""
    orders = [selection.choice.results if name == _RESULT else selection.values_of(name) for name in names]
    present = {*cells[names].itertuples(index=False, name=None)} if names else {()}
    return [key for key in itertools.product(*orders) if key in present]


def _decimals(values: np.ndarray, asked: int | None) -> int | None:
    """Enough for four digits of the largest value. None if the values are too far apart to share decimals."""
    sizes = np.abs(values[np.isfinite(values)])
    if asked is not None or not sizes.size or (sizes == sizes.round()).all():
        return asked or 0
    decimals = max(0, 3 - math.floor(math.log10(sizes.max())))
    is_lost = (sizes < 10.0**-decimals) & (sizes > 1e-9 * sizes.max())
    return None if decimals > 8 or is_lost.any() else decimals


def _rounded(value: float, decimals: int | None) -> str:
    return shown(value) if decimals is None or not math.isfinite(value) else f"{value:z,.{decimals}f}"


def _value(cell: dict[str, Any], decimals: dict[Any, int | None]) -> Numeral:
    if not cell or math.isnan(cell["_value"]):
        return Numeral("failed" if cell.get("_failed") else "n/a" if cell else "")
    return Numeral(_rounded(cell["_value"], decimals[cell[_RESULT]]) + "\N{DAGGER}" * bool(cell["_warned"]))


def _band(cell: dict[str, Any], decimals: dict[Any, int | None]) -> Numeral:
    if math.isnan(cell.get("_lower", math.nan)):
        return Numeral("")
    return Numeral(
        f"[{', '.join(_rounded(cell[end], decimals[cell[_RESULT]]) for end in ('_lower', '_upper'))}]"
    )


def regressions_table(spec: TableSpec, study: Study) -> Printed:
    stores = [open_store(study.output("regressions", name)).load() for name in spec.regressions]
    known = list(dict.fromkeys(str(term) for store in stores for term in store["term"].to_numpy()))
    effects = list(dict.fromkeys(name for store in stores for name in _effects(store.attrs)))
    names = [*known, *effects, *(store.attrs["y"] for store in stores)]
    for key, given, valid in (("terms", spec.terms, known), ("labels", spec.labels, names)):
        for name in (name for name in given if name not in valid):
            with at(key):
                raise unknown("term", name, valid)
    terms = spec.terms or sorted(known, key=lambda term: term == "const")

    def label(name: str) -> str:
        return spec.labels.get(name, name)

    printed, data = [], []
    for term in terms:
        found = [store.sel(term=term) if term in store["term"] else None for store in stores]
        coef, se, p = (
            [math.nan if one is None else float(one[n]) for one in found] for n in ("coef", "se", "p_value")
        )
        estimates = [_estimate(*each, spec) for each in zip(coef, se, p, strict=True)]
        printed += [[label(term), *(pair[0] for pair in estimates)], ["", *(pair[1] for pair in estimates)]]
        data += [[label(term), *coef], [f"{label(term)}, standard error", *se], [f"{label(term)}, p", *p]]
    below: list[list[Any]] = [["Estimator", *(store.attrs["estimator"] for store in stores)]]
    below += [
        [f"Effects: {label(name)}", *("yes" if name in _effects(store.attrs) else "no" for store in stores)]
        for name in effects
    ]
    if len(terms) < len(known):
        others = ({*store["term"].to_numpy()} - {*terms, "const"} for store in stores)
        below.append(["Other regressors", *("yes" if left_out else "no" for left_out in others)])
    rule, described = len(printed), [[name, *map(Numeral, cells)] for name, *cells in below]
    fit: list[list[Any]] = [
        [text, *(float(store.get(name, math.nan)) for store in stores)]
        for name, text in ({name: STATISTICS[name] for name in _FIT} | _TESTS).items()
        if any(name in store for store in stores)
    ]
    printed += described + [
        [name, *(Numeral(_rounded(v, 0 if v % 1 == 0 else 3)) for v in row)] for name, *row in fit
    ]
    header = ["", *(f"({n})\n{label(store.attrs['y'])}" for n, store in enumerate(stores, 1))]
    flat = ["term", *(f"({n}) {name}" for n, name in enumerate(spec.regressions, 1))]
    # The CSV's columns hold numbers alone, so its note says the rest.
    note = sentences(
        *(
            _described(number, store.attrs, study.spec("regressions", name).derive)
            for number, (name, store) in enumerate(zip(spec.regressions, stores, strict=True), 1)
        )
    )
    key = sentences("Standard errors are in parentheses", "* p < 0.1, ** p < 0.05, *** p < 0.01" * spec.stars)
    warnings = [f"({n}) {text}" for n, store in enumerate(stores, 1) for text in warnings_of(store.attrs)]
    title = (
        spec.title or f"Regressions of {listing(dict.fromkeys(label(store.attrs['y']) for store in stores))}"
    )
    title += " (simulated data)" * any(store.attrs["simulated"] for store in stores)
    return Printed(title, header, printed, (flat, data + fit), note, warnings, key, [rule])


def _effects(about: dict[str, Any]) -> list[str]:
    """Those that are taken out, and so have no row of their own."""
    absorbed = about.get("absorb") or []
    if (about["estimator"] == "binscatter" and about["absorb"] is None) or about["estimator"] == "gmm":
        absorbed = ["firm"]
    return [*absorbed, *["year"] * bool(about.get("year_dummies"))]


def _estimate(coef: float, se: float, p: float, spec: TableSpec) -> tuple[Numeral, Numeral]:
    """Three decimals, or as many as show two digits of the standard error."""
    if math.isnan(coef):
        return Numeral(""), Numeral("")
    scale = se if se > 0 else abs(coef) or 1
    decimals = min(12, max(3, 1 - math.floor(math.log10(scale)))) if spec.digits is None else spec.digits
    stars = "*" * sum(p < level for level in _STARS) * spec.stars
    return Numeral(_rounded(coef, decimals) + stars), Numeral(f"({_rounded(se, decimals) or 'n/a'})")


def _described(number: int, about: dict[str, Any], derived: Mapping[str, str]) -> str:
    parts: list[Any] = [
        f"({number}) {about['y']} by {about['estimator']} in the panel {about['panel']}"
        + " (simulated)" * bool(about["simulated"]),
        about["keep"] and f"where {about['keep']}",
        _effects(about) and f"with {listing(_effects(about))} effects",
        about.get("endog") and f"{listing(about['endog'])} instrumented by {listing(about['instruments'])}",
        about.get("weights") and f"weighted by {about['weights']}",
        f"errors {errors_of(about)}",
    ]
    return "; ".join(
        [", ".join(filter(None, parts)), *(f"{name} is {rule}" for name, rule in derived.items())]
    )
