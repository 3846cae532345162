"""The one exception that means "the input is wrong", and what to do with a name that is not known."""

from collections.abc import Container, Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A user's mistake, and a kind of ValueError. The command line shows the message alone, with no traceback."""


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


def respelled(name: str, valid: Container[object]) -> str:
    """`name`, or its twin if only that is valid: the models differ in writing labor or labour."""
    twin = name.replace("labour", "labor") if "labour" in name else name.replace("labor", "labour")
    return twin if name not in valid and twin in valid else name
