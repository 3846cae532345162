"""What a column's name says about its codes, and their first digits."""

import ast
import re

import numpy as np
import pandas as pd

NAICS = re.compile(r"(?i)naics(h|_?code|_?(19|20)\d\d)?")  # 33 contains 334111, so their size means nothing
SIC = re.compile(r"(?i)sic(h|cd|4|_?code)?")
_ZERO_LED = re.compile(r"(?i)(?<![a-z])((us|i)?sic(h|cd)?|nace|fips|zip)(code)?(?![a-z])")


def prefix(node: ast.expr, codes: np.ndarray, digits: int) -> np.ndarray:
    """The first digits of a code, as a number. A shorter code gives a blank."""
    positions, distinct = pd.factorize(codes)
    texts = [str(code).removesuffix(".0") for code in distinct]
    if _ZERO_LED.search(ast.unparse(node)):
        texts = texts if codes.dtype == object else _with_zeros(texts)
        texts = [text.replace(".", "") for text in texts]
    starts = (text[:digits] for text in texts)
    numbers = [float(start) if len(start) == digits and start.isdecimal() else np.nan for start in starts]
    return np.array([*numbers, np.nan])[positions]


def _with_zeros(texts: list[str]) -> list[str]:
    """Stored as numbers, SIC 0100 became 100, and NACE 01.10 became 1.1. The longest codes show the form."""
    parts = [text.partition(".") for text in texts]
    width, decimals = (max((len(part[side]) for part in parts), default=0) for side in (0, 2))
    return [
        "0" * (len(whole) == width - 1) + whole + fraction.ljust(decimals, "0")
        for whole, _, fraction in parts
    ]
