"""Names for the places in an array, for kernels that take their inputs as plain arrays."""

from collections import namedtuple
from typing import Any


def fields(*names: str) -> Any:
    """Each name's position, so that `row[YEAR.wage]` needs no numbering by hand. numba compiles them as constants."""
    return namedtuple("Fields", names)(*range(len(names)))
