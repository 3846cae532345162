"""How wide text is, estimated from its letters. Measuring it would double the time that a figure takes."""

import re
import textwrap
import unicodedata

_POINTS_PER_INCH = 72


def _ems(letter: str) -> float:
    """In DejaVu Sans, which is wider than the fonts that stand in for it."""
    if letter in "iljtfrI.,:;'|()[]/ -":
        return 0.36
    if letter in "mwMW%@" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    if letter in "=<>+~^#&\N{MINUS SIGN}":
        return 0.84
    return 0.72 if letter.isupper() else 0.63


def width_of(text: str, size: float) -> float:
    """In inches, of the longest line, at a font size in points."""
    return max(sum(map(_ems, line)) for line in text.split("\n")) * size / _POINTS_PER_INCH


def height_of(text: str, size: float) -> float:
    return (text.count("\n") + 1) * 1.3 * size / _POINTS_PER_INCH if text else 0.0


def wrapped(text: str, inches: float, size: float) -> str:
    text = printable(text)
    letters = len(text)
    while (width := width_of(filled := textwrap.fill(text, max(letters, 1)), size)) > inches and letters > 1:
        letters = min(letters - 1, int(letters * inches / width) + 1)
    return filled


def printable(text: str) -> str:
    """Neither XML nor LaTeX allows control characters."""
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)
