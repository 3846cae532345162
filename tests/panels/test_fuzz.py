"""Generated panels read back the same in any form, and generated formulas equal plain Python's."""

import gzip
import math
import operator

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmkernels.errors import InputError
from firmsweep import read_panel
from firmsweep.data.formulas.evaluate import Evaluator
from firmsweep.data.formulas.grammar import FUNCTIONS

ITEMS = ["at", "xrd", "payroll"]
FIRMS = ["AT", "NA", "XRD", "firm", "DE 12", "Müller, Söhne", "A;B", 'The "One"', "x|y", "007X"]
AMOUNTS = st.none() | st.integers(-(10**9), 10**9).map(lambda thousandths: thousandths / 1000)
ROWS = st.fixed_dictionaries(
    {
        "firm": st.sampled_from(FIRMS),
        "year": st.integers(2017, 2020),
        "sector": st.sampled_from([None, "tools", "food, dry", "Café"]),
        "curcd": st.sampled_from(["USD", "USD", "USD", "CAD"]),
        **dict.fromkeys(ITEMS, AMOUNTS),
    }
)
PANELS = st.lists(ROWS, min_size=1, max_size=8, unique_by=lambda row: (row["firm"], row["year"])).map(
    lambda rows: pd.DataFrame(rows).astype(dict.fromkeys(ITEMS, float) | {"sector": "str"})
)
TEXT_FORMS = st.fixed_dictionaries(
    {
        "sep": st.sampled_from(",;\t|"),
        "decimal": st.sampled_from(".,"),
        "grouped": st.booleans(),
        "blank": st.sampled_from(["", ".", "NA", "n.a.", "-", "#N/A", "(D)", "NULL"]),
        "year": st.sampled_from(["{}", "FY{}", "{}-12-31", "{}.0"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "newline": st.sampled_from(["\n", "\r\n"]),
        "title": st.sampled_from(["", "Firm accounts\n\n"]),
        "header_again": st.booleans(),
        "packed": st.booleans(),
    }
)
WRITERS = {
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "parquet": lambda table, path: table.to_parquet(path),
    "dta": lambda table, path: table.fillna({"sector": ""}).to_stata(path, write_index=False, version=118),
    "xpt": lambda table, path: pyreadstat.write_xport(table.fillna({"sector": ""}), str(path)),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def spelt(number, form):
    text = f"{number:,}" if form["grouped"] else str(number)
    return text.translate(str.maketrans(".,", ",.")) if form["decimal"] == "," else text


def saved_as_text(table, form, path):
    cells = table.assign(**{item: table[item].map(lambda x: spelt(x, form), "ignore") for item in ITEMS})
    cells = cells.assign(year=table["year"].map(form["year"].format))
    text = cells.to_csv(index=False, sep=form["sep"], na_rep=form["blank"])
    text = form["title"] + text + (text.splitlines()[0] + "\n") * form["header_again"]
    content = text.replace("\n", form["newline"]).encode(form["encoding"])
    path.write_bytes(gzip.compress(content) if form["packed"] else content)
    return path


def assert_reads_back(panel, path, rows_in_file, refusals=()):
    wanted = panel[(panel["curcd"] == "USD") & panel[ITEMS].notna().any(axis=1)]
    refusals = [*refusals, *["no row is left"] * wanted.empty]
    refusals += ["list the column in verbatim"] * (
        "NA" in set(panel["firm"])
    )  # among ids that all have digits
    try:
        frame = read_panel(path)
    except InputError as error:
        assert any(cause in str(error) for cause in refusals), error
        return
    first, *steps = frame.attrs["steps"]
    assert first["rows"] == rows_in_file == len(frame) + sum(step["rows_dropped"] for step in steps)
    wanted, frame = (
        wanted.sort_values(["firm", "year"]),
        frame.rename(columns={"gvkey": "firm", "fyear": "year"}),
    )
    for name in ("firm", "year", "sector") if wanted["sector"].notna().any() else ("firm", "year"):
        assert frame[name].fillna("").tolist() == wanted[name].fillna("").tolist()
    np.testing.assert_allclose(frame.reindex(columns=ITEMS).astype(float), wanted[ITEMS], rtol=1e-14)


@settings(max_examples=50)
@given(PANELS, TEXT_FORMS, st.integers(0, 2))
def test_a_panel_saved_as_text(folder, panel, form, repeats):
    table = pd.concat([panel, panel.head(repeats)])
    path = saved_as_text(table, form, folder / "panel.csv")
    unclear = ["could be a decimal mark or a thousands separator"]
    assert_reads_back(panel, path, len(table) + form["header_again"], unclear)


@settings(max_examples=30)
@given(PANELS, st.sampled_from(list(WRITERS)))
def test_a_panel_saved_by_another_program(folder, panel, suffix):
    WRITERS[suffix](panel, path := folder / f"panel.{suffix}")
    assert_reads_back(panel, path, len(panel))


@given(PANELS, st.sampled_from(["{} {}", "{}_{}", "{} ({})", "{}{}"]))
def test_a_panel_with_its_years_in_columns(folder, panel, header):
    panel, years = panel.assign(curcd="USD", sector=None), range(2017, 2021)
    wide = panel.pivot(index="firm", columns="year", values=ITEMS)
    wide = wide.reindex(columns=pd.MultiIndex.from_product([ITEMS, years]))
    wide.set_axis([header.format(*pair) for pair in wide], axis=1).to_csv(path := folder / "wide.csv")
    assert_reads_back(panel, path, len(wide) * len(years))


@settings(max_examples=60)
@given(
    PANELS,
    st.integers(0, 400),
    st.integers(0, 3),
    st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n"]),
)
def test_a_damaged_file_is_read_with_its_rows_counted_or_refused(folder, panel, place, cut, inserted):
    content = panel.to_csv(index=False).encode()
    place %= len(content)
    (path := folder / "damaged.csv").write_bytes(content[:place] + inserted + content[place + cut :])
    try:
        frame = read_panel(path, currency=None)
    except InputError as error:
        assert str(error).startswith(f"{path}: ")
    else:
        first, *steps = frame.attrs["steps"]
        assert first["rows"] == len(frame) + sum(step["rows_dropped"] for step in steps)
        assert first["rows"] >= len(panel) - 1


# A formula is generated as its text, and a function of (rows, firm, year) in which None is a blank.
def strict(function):
    def blank_unless_finite(*values):
        try:
            result = None if None in values else float(function(*values))
        except (ArithmeticError, ValueError):
            return None
        return result if result is not None and math.isfinite(result) else None

    return blank_unless_finite


def firm_statistic(statistic):
    def of(part):
        def value(rows, firm, year):
            known = [x for key in rows if key[0] == firm and (x := part(rows, *key)) is not None]
            return statistic(known) if known else None

        return value

    return of


def by_row(function):
    return lambda *parts: lambda *row: function(*(part(*row) for part in parts))


def lagged(years):
    return lambda part: (
        lambda rows, firm, year: part(rows, firm, year - years) if (firm, year - years) in rows else None
    )


OPERATORS = {
    "+": "add",
    "-": "sub",
    "*": "mul",
    "/": "truediv",
    "<": "lt",
    "<=": "le",
    "==": "eq",
    "!=": "ne",
}
FORMS = {
    **{f"({{}} {sign} {{}})": by_row(strict(getattr(operator, name))) for sign, name in OPERATORS.items()},
    "({} and {})": by_row(lambda a, b: 0.0 if 0 in (a, b) else None if None in (a, b) else 1.0),
    "({} or {})": by_row(lambda a, b: 1.0 if a or b else None if None in (a, b) else 0.0),
    "(not {})": by_row(strict(operator.not_)),
    "({} in (0, 2))": by_row(strict(lambda a: a in (0, 2))),
    "sqrt({})": by_row(strict(math.sqrt)),
    "floor({})": by_row(strict(math.floor)),
    "maximum({}, {})": by_row(strict(max)),
    "isna({})": by_row(lambda a: float(a is None)),
    "fillna({}, {})": by_row(lambda a, b: b if a is None else a),
    "where({}, {}, {})": by_row(lambda test, yes, no: None if test is None else yes if test else no),
    "L({})": lagged(1),
    "L({}, -2)": lagged(-2),
    "firm_max({})": firm_statistic(max),
    "firm_min({})": firm_statistic(min),
}
LEAVES = [("x", lambda rows, *key: rows[key]), ("year", lambda rows, firm, year: float(year))]
LEAVES += [(str(number), lambda *_, number=number: float(number)) for number in (0, 2, 0.5)]


def combined(parts):
    def of(form):
        def built(own):
            return form.format(*(text for text, _ in own)), FORMS[form](*(value for _, value in own))

        return st.tuples(*[parts] * form.count("{}")).map(built)

    return st.sampled_from(list(FORMS)).flatmap(of)


FORMULAS = combined(
    st.recursive(st.sampled_from(LEAVES[:1]) | st.sampled_from(LEAVES), combined, max_leaves=5)
)
KEYS = st.tuples(st.sampled_from("ab"), st.integers(1, 4))


@settings(max_examples=300)
@given(FORMULAS, st.dictionaries(KEYS, st.sampled_from([None, -1.5, 0.0, 2.0, 3.0]), min_size=3))
def test_a_formula_equals_plain_python_row_by_row(formula, rows):
    text, value = formula
    frame = pd.DataFrame(list(rows), columns=["firm", "year"]).assign(x=np.array(list(rows.values()), float))
    expected = np.array([value(rows, *key) for key in rows], float)
    np.testing.assert_array_equal(Evaluator(frame).evaluate(text), expected, err_msg=text)


@settings(max_examples=100)
@given(
    st.lists(st.integers(0, 200_000), min_size=1, max_size=5),
    st.sampled_from(["{}", "{:06}", "{}.0"]),
    st.sampled_from(["{}", "'{}'", "'{:06}'"]),
    st.sampled_from(["<", "<=", "==", "!="]),
)
def test_a_code_compares_as_its_number_however_it_is_spelt(codes, stored, typed, sign):
    rows = Evaluator(pd.DataFrame({"code": [stored.format(code) for code in codes]}))
    expected = [getattr(operator, OPERATORS[sign])(code, codes[0]) for code in codes]
    assert rows.is_true(f"code {sign} {typed.format(codes[0])}").tolist() == expected


@settings(max_examples=60)
@given(
    st.lists(st.dates(pd.Timestamp("1960").date(), pd.Timestamp("2040").date()), min_size=1, max_size=5),
    st.sampled_from([None, "%Y-%m-%d", "%d%b%Y", "%Y/%m/%d"]),
    st.sampled_from(["'%Y-%m-%d'", "'%Y%m%d'", "%Y%m%d", "'%d%b%Y'", "'%m/%d/%Y'"]),
    st.sampled_from(["<", "<=", "==", "!="]),
)
def test_a_date_compares_as_a_date_or_is_refused(dates, stored, typed, sign):
    column = pd.to_datetime(pd.Series(dates))
    rows = Evaluator(pd.DataFrame({"day": column.dt.strftime(stored) if stored else column}))
    formula = f"day {sign} {dates[0].strftime(typed)}"
    if "/" in typed and dates[0].month != dates[0].day <= 12:
        with pytest.raises(InputError, match="write a date in quotes"):
            rows.is_true(formula)
    else:
        assert rows.is_true(formula).tolist() == [
            getattr(operator, OPERATORS[sign])(d, dates[0]) for d in dates
        ]


ATOMS = [
    "x",
    "code",
    "name",
    "day",
    "none",
    "firm",
    "naics",
    "0",
    "-1",
    "2",
    "0.5",
    "1e999",
    "''",
    "'a'",
    "'33'",
]
ATOMS += ["'2010-06-30'", "2010", "(1, 'a')", "[]", "True", "absent"]
ANY_FORM = [f"({{}} {sign} {{}})" for sign in (*OPERATORS, "**", "%", "//", "in", "not in", "and", "&")]
ANY_FORM += [f"{name}({', '.join(['{}'] * count)})" for name, counts in FUNCTIONS.items() for count in counts]
MIXED = pd.DataFrame(
    {
        "firm": ["a", "a", "b"],
        "year": [1, 2, 1],
        "x": [1.0, np.nan, -2.0],
        "code": ["011", None, "12"],
        "naics": ["33", "334111", "31-33"],
        "name": ["a", "1", None],
        "day": pd.to_datetime(["2010-06-30", None, "2011-01-01"]),
        "none": pd.Series([None] * 3, dtype="str"),
    }
)


def any_of(parts):
    return st.sampled_from(ANY_FORM).flatmap(
        lambda form: st.tuples(*[parts] * form.count("{}")).map(lambda own: form.format(*own))
    )


@settings(max_examples=500)
@given(any_of(st.recursive(st.sampled_from(ATOMS), any_of, max_leaves=3)))
def test_any_formula_gives_a_number_or_blank_in_each_row_or_is_refused(text):
    try:
        values = Evaluator(MIXED).evaluate(text)
    except InputError:
        return
    assert values.shape == (3,) and not np.isinf(values).any()
