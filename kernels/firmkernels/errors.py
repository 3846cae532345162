"""The one exception that means "the input is wrong", and how to word it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A user's mistake. The command line shows the message alone, with no traceback."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """An error for a name that does not exist, with the nearest valid spelling or else the choices."""
    choices = list(valid)
    nearest = get_close_matches(str(name), choices, n=1)
    if nearest:
        hint = f"Did you mean '{nearest[0]}'?"
    elif choices:
        hint = "Choose from: " + ", ".join(choices[:60]) + (", ..." if len(choices) > 60 else ".")
    else:
        hint = "There are none."
    return InputError(f"unknown {kind} '{name}'. {hint}")
