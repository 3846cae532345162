"""The grammar of a study's formulas. They are parsed and walked, and never run as Python."""

import ast
import re
from collections.abc import Iterator
from functools import cache
from typing import Annotated

from pydantic import AfterValidator

from firmkernels.errors import InputError, unknown

MAX_LENGTH = 500
_MAX_DEPTH = 60
# Each function, with the least and the most arguments that it takes.
FUNCTIONS = {
    **dict.fromkeys(("log", "log1p", "exp", "sqrt", "abs", "floor", "notna", "isna", "standardise"), (1, 1)),
    **dict.fromkeys(("firm_mean", "firm_min", "firm_max", "firm_sum", "firm_count"), (1, 1)),
    **dict.fromkeys(("minimum", "maximum", "fillna", "prefix"), (2, 2)),
    **dict.fromkeys(("group_mean", "group_median", "group_sd", "group_count", "group_rank"), (2, 4)),
    "group_firms": (1, 3),
    "L": (1, 2),
    **dict.fromkeys(("years_since", "first_year"), (1, 1)),
    "past_mean": (2, 3),
    "where": (2, 3),
    "clip": (3, 3),
    "winsorise": (3, 5),
}
_NODES = (
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow),
    *(ast.UnaryOp, ast.USub, ast.UAdd, ast.Not, ast.BoolOp, ast.And, ast.Or),
    *(ast.Compare, ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.In, ast.NotIn),
    *(ast.Call, ast.Name, ast.Load, ast.Constant, ast.Tuple, ast.List),
)
_BARE_DATE = re.compile(r"[<>=(,] *(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?/\d\d?/(19|20)\d\d)(?![\w.])")
_HINTS = {
    ast.BitAnd: "write 'and' for '&'",
    ast.BitOr: "write 'or' for '|'",
    ast.Invert: "write 'not' for '~'",
    ast.BitXor: "write '**' for '^'",
}


@cache
def parse(formula: str) -> ast.expr:
    if len(formula) > MAX_LENGTH:
        raise InputError(f"a formula may have {MAX_LENGTH} characters: derive its parts as columns first")
    if date := _BARE_DATE.search(re.sub(r"""("[^"]*"|'[^']*')""", "''", formula)):
        raise InputError(f'{date[1]} would be arithmetic: write a date in quotes, as in "2010-06-30"')
    try:
        tree = ast.parse(" ".join(formula.splitlines()).strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"{formula!r} is not a formula, such as log(sale) or year >= 1990") from None
    if _depth(tree) > _MAX_DEPTH:
        raise InputError(f"{formula[:40]!r}... is nested too deeply: derive its parts as columns first")
    for node in ast.walk(tree):
        if not isinstance(node, _NODES) or _is_odd_constant(node):
            hint = _HINTS.get(type(node), "use columns, numbers, arithmetic, comparisons and functions")
            raise InputError(f"{formula!r} is not allowed as a formula: {hint}")
        if isinstance(node, ast.Call):
            _check_call(node)
    return tree


def columns_in(formula: str) -> list[str]:
    return list(dict.fromkeys(_names(parse(formula))))


def _names(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Name):
        yield node.id
    for child in node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node):
        yield from _names(child)


def _depth(tree: ast.AST) -> int:
    depth, level = 0, [tree]
    while level:
        depth, level = depth + 1, [child for node in level for child in ast.iter_child_nodes(node)]
    return depth


def _is_odd_constant(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) and not isinstance(node.value, int | float | str)


def _check_call(call: ast.Call) -> None:
    name = ast.unparse(call.func)
    if name not in FUNCTIONS:
        raise unknown("function", name, FUNCTIONS)
    least, most = FUNCTIONS[name]
    if not least <= len(call.args) <= most:
        count = str(least) if least == most else f"{least} to {most}"
        raise InputError(f"{name} takes {count} argument(s), not {len(call.args)}")


def _checked(formula: str) -> str:
    parse(formula)
    return formula


def _new_column(name: str) -> str:
    if not name.isidentifier() or name in ("firm", "year"):
        raise InputError(f"'{name}' cannot name a new column: use letters, digits and '_', not firm or year")
    return name


Formula = Annotated[str, AfterValidator(_checked)]
NewColumn = Annotated[str, AfterValidator(_new_column)]
