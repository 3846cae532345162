"""What the reference pages share: the docstrings of a class's fields, and Markdown's tables."""

import ast
import inspect
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any


@cache
def meanings(holder: type) -> dict[str, str]:
    """The docstring that follows each field, in this class or in those that it inherits from."""
    found: dict[str, str] = {}
    for ancestor in reversed(holder.__mro__):
        if ancestor.__module__.startswith(("firmsweep.", "firmkernels.")):
            for field, after in pairwise(ast.parse(inspect.getsource(ancestor)).body[0].body):
                if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                    found[field.target.id] = " ".join(after.value.value.split())
    return found


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join("| " + " | ".join(str(cell).replace("|", "\\|") for cell in row) + " |" for row in lines)


def page(title: str, source: str, *paragraphs: str) -> str:
    note = f"<!-- Written by `make docs` from {source}: edit that, and not this page. -->"
    return "\n\n".join([f"# {title}", note, *filter(None, paragraphs)]) + "\n"
