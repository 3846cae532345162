import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan

from firmkernels.errors import InputError
from firmsweep.data.cleaning import Cleaning
from firmsweep.data.formulas.evaluate import Evaluator
from firmsweep.data.panel import About, Panel
from firmsweep.data.recipe import Derive, Drop

FRAME = pd.DataFrame(
    {
        "firm": ["a", "a", "a", "b", "b"],
        "year": [2000, 2001, 2003, 2000, 2001],
        "x": [1.0, 4.0, 0.0, nan, 6.0],
        "code": ["3341", "33", "3", None, "511210"],
    }
)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("L(x)", [nan, 1, nan, nan, nan]),
        ("L(x, -2)", [nan, 0, nan, nan, nan]),
        ("1 / x", [1, 0.25, nan, nan, 1 / 6]),
        ("1 / (1 / x)", [1, 4, nan, nan, 6]),
        ("0 < x <= 4", [1, 1, 0, nan, 0]),
        ("x > 2 or year == 2000", [1, 1, 0, 1, 1]),
        ("x > 2 and year > 2000", [0, 1, 0, 0, 1]),
        ("not x", [0, 0, 1, nan, 0]),
        ("code not in ('33', '3')", [1, 0, 0, nan, 1]),
        ("prefix(code, 2)", [33, 33, nan, nan, 51]),
        ("where(x > 0, x)", [1, 4, nan, nan, 6]),
        ("fillna(x, -1)", [1, 4, 0, -1, 6]),
        ("firm_count(x)", [3, 3, 3, 1, 1]),
        ("group_mean(x, year)", [1, 5, 0, 1, 5]),
        ("group_firms(year)", [2, 2, 1, 2, 2]),
        ("group_rank(x, firm)", [2 / 3, 1, 1 / 3, nan, 1]),
        ("past_mean(x, 3, 1)", [nan, 1, 2.5, nan, nan]),
        ("past_mean(x, 3)", [nan] * 5),
        ("years_since(x == 4)", [nan, 0, 2, nan, nan]),
        ("winsorise(x, 0, 0.5)", [1, 2.5, 0, nan, 2.5]),
        ("9 ** 9 ** 9 ** 9", [nan] * 5),
    ],
)
def test_values(formula, expected):
    np.testing.assert_allclose(Evaluator(FRAME).evaluate(formula), expected)


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(1990, 1999)), unique=True, min_size=1),
    st.integers(-3, 3),
)
def test_lags_go_by_year_in_any_order_of_rows(keys, years):
    frame = pd.DataFrame(keys, columns=["firm", "year"]).assign(x=range(len(keys)))
    slow = [keys.index((firm, year - years)) if (firm, year - years) in keys else nan for firm, year in keys]
    np.testing.assert_array_equal(Evaluator(frame).evaluate(f"L(x, {years})"), slow)


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('os')",
        "x.__class__",
        "open('made', 'w')",
        "[x for x in year]",
        "(lambda: 1)()",
        "x[0]",
        "log(x=1)",
        "f'{x}'",
        "(y := 1)",
        "x; x",
        "'a' * 10",
        "x > 1 & year",
        "L(x, year)",
        "x == None",
        "(" * 240 + "x" + ")" * 240,
        "-" * 495 + "x",
    ],
)
def test_nothing_else_is_a_formula(formula):
    with pytest.raises(InputError):
        Evaluator(FRAME).evaluate(formula)


def test_a_repeated_year_cannot_be_lagged():
    with pytest.raises(InputError, match="firm a has more than one row for 2000"):
        Evaluator(pd.concat([FRAME, FRAME.head(1)])).evaluate("L(x)")


def test_dropped_rows_supply_lags_but_not_means():
    work = Cleaning(Panel(FRAME, About()), {})
    work.about.record("Read", FRAME.firm)
    work.run([Drop("Small", "x <= 1"), Derive("lag", "L(x)"), Derive("mean", "firm_mean(x)")])
    panel = work.finished()
    np.testing.assert_array_equal(panel.frame[["lag", "mean"]], [[1, 4], [nan, 6], [nan, 6]])
    assert panel.about.steps[-1] == {
        "step": "Small",
        "rows_dropped": 2,
        "firms_dropped": 0,
        "rows": 3,
        "firms": 2,
    }


def test_a_step_without_its_item_is_skipped_and_traced_to_that_item():
    work = Cleaning(Panel(FRAME, About()), {})
    work.run([Derive("rate", "capx / x"), Derive("spike", "rate > 0.2"), Drop("Spikes", "spike")])
    assert work.about.lacking == {"rate": ["capx"], "spike": ["capx"]}
    assert "lack of capx" in work.about.notes[0]
    assert len(work.finished().frame) == len(FRAME)
