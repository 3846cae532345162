"""The keys that settle what a user's file leaves open. Specs import this, so it imports nothing heavy."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, field_validator

from firmkernels.errors import InputError
from firmsweep.core.spec import Names, Strict


def _as_texts(value: Any) -> Any:
    """`-99` means `["-99"]`."""
    values = value if isinstance(value, list | tuple) else [value]
    return [str(one) if isinstance(one, int | float) else one for one in values]


Texts = Annotated[list[str], BeforeValidator(_as_texts)]


class Reading(Strict):
    columns: dict[str, str | list[str]] = {}  # our name -> the file's; several columns may make up the firm
    items: Names = []  # further columns to read from a file of many
    currency: str | None = "USD"
    decimal: Literal[".", ","] | None = None
    dates: Literal["day_first", "month_first"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    blanks: Texts = []  # further codes for a missing value
    verbatim: Names = []  # columns to keep as text, with no code read as a blank
    prefer: dict[str, Texts] = {}  # among a firm-year's rows: values from the best, or largest or smallest

    @field_validator("columns")
    @classmethod
    def _only_the_firm_has_parts(cls, columns: dict[str, Any]) -> dict[str, Any]:
        for ours, theirs in columns.items():
            if isinstance(theirs, list) and (
                not theirs or (len(theirs) > 1 and ours.lower() not in ("firm", "gvkey"))
            ):
                raise InputError(f"give {ours} one column: only firm may be made of several")
        return {ours: theirs[0] if len(theirs) == 1 else theirs for ours, theirs in columns.items()}
