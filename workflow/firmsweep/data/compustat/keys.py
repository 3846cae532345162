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
    columns: dict[str, str | list[str]] = {}
    """Our name for each of the file's, as in `{firm: BvD ID, sale: Turnover}`. `firm` may be a list of
    columns."""
    items: Names = []
    """Further columns to read. Of a file with over 120, only those that firmsweep knows or that the entry's
    formulas name are read otherwise."""
    currency: str | None = "USD"
    """The `curcd` to keep. `null` keeps all, and converts none."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for a file in which every number looks like `1,234`."""
    dates: Literal["day_first", "month_first"] | None = None
    """The order of day and month, where the dates allow both."""
    encoding: str | None = None
    """The encoding of a text file that is neither Unicode nor Windows-1252, such as `shift_jis`."""
    sheet: str | None = None
    """The name of a workbook's sheet."""
    blanks: Texts = []
    """Further codes for a missing value, as in `[-99, withheld]`."""
    verbatim: Names = []
    """Columns to keep as text, with no code read as a blank."""
    prefer: dict[str, Texts] = {}
    """Chooses among the rows of one firm and year: `{conscode: [C2, U2]}` lists values from the best, and
    `{turnover: largest}` or `smallest` ranks by a number."""

    @field_validator("columns")
    @classmethod
    def _only_the_firm_has_parts(cls, columns: dict[str, Any]) -> dict[str, Any]:
        for ours, theirs in columns.items():
            if isinstance(theirs, list) and (
                not theirs or (len(theirs) > 1 and ours.lower() not in ("firm", "gvkey"))
            ):
                raise InputError(f"give {ours} one column: only firm may be made of several")
        return {ours: theirs[0] if len(theirs) == 1 else theirs for ours, theirs in columns.items()}
