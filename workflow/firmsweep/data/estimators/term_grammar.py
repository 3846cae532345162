"""Factors and interactions, as Stata, R and fixest write them."""

import re
from itertools import combinations
from typing import Literal, NamedTuple

_FACTOR = re.compile(r"i\.(.+)|(?:C|i|factor|as\.factor)\((.+)\)")
_WITH_BASE = re.compile(r"ib(?:(\d+)|\((.+?)\))\.(.+)")
_MAX_PARTS = 6


class Part(NamedTuple):
    column: str
    kind: Literal["factor", "number", "by_type"]  # `by_type`: a factor if the column is text
    base: str | None = None  # the level to leave out; None: the first


class Term(NamedTuple):
    """A product of parts."""

    parts: tuple[Part, ...]
    is_stata: bool


def terms_in(text: str) -> list[Term]:
    """`a#b` and `a:b` are one term. `a##b` and `a*b` are three: a, b and their product."""
    is_stata = "#" in text
    blocks = [
        [_part(word.strip(), is_stata) for word in re.split("[#:^]", block)]
        for block in re.split(r"##|\*", text, maxsplit=_MAX_PARTS)
    ]
    chosen = (some for size in range(1, len(blocks) + 1) for some in combinations(blocks, size))
    return [Term(tuple(part for block in some for part in block), is_stata) for some in chosen]


def columns_of(text: str) -> list[str]:
    return list(dict.fromkeys(part.column for term in terms_in(text) for part in term.parts))


def _part(word: str, is_stata: bool) -> Part:
    if match := _WITH_BASE.fullmatch(word):
        return Part(match[3], "factor", match[1] or match[2])
    if match := _FACTOR.fullmatch(word):
        return Part((match[1] or match[2]).strip(), "factor")
    if word.startswith("c."):
        return Part(word[2:], "number")
    return Part(word, "factor" if is_stata else "by_type")
