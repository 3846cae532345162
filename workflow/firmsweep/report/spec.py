"""A study's `figures:` and `tables:`. They have no store: the report alone reads them."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import AliasChoices, BeforeValidator, Field, model_validator

from firmkernels.errors import InputError
from firmsweep.core.spec import Entry, Name, Names, Strict, as_names

CHOSEN_SECTIONS = ("figures", "tables")
_SECTIONS = {"sweep": "sweeps", "search": "searches", "comparison": "comparisons"}


def _several(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class Chosen(Strict):
    source_keys: ClassVar[tuple[str, ...]] = tuple(_SECTIONS)

    sweep: Name | None = None
    """The entry of `sweeps` to show. Name exactly one source."""
    search: Name | None = None
    """The entry of `searches` to show."""
    comparison: Name | None = None
    """The entry of `comparisons` to show."""
    slice: dict[str, Annotated[list[Any], BeforeValidator(_several), Field(min_length=1)]] = {}
    """`{eta0: 0.19}` holds an axis at a value. `{subsidy: [0.1, 0.05]}` keeps just these values of an axis
    that is shown."""
    percent: bool = False
    """Multiply the results by 100, and say so."""
    title: str | None = None
    """The caption, as plain text and not LaTeX."""
    labels: dict[str, str] = {}
    """What to print in place of each name, as plain text."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(bool(getattr(self, key)) for key in self.source_keys) != 1:
            raise InputError(f"give exactly one of {', '.join(f'`{key}`' for key in self.source_keys)}")
        if self.comparison and "percent" in self.model_fields_set:
            raise InputError("a comparison's outcomes are always in per cent: leave out `percent`")
        return self

    @property
    def source(self) -> Entry:
        return next((section, getattr(self, key)) for key, section in _SECTIONS.items() if getattr(self, key))


class FigureSpec(Chosen):
    y: Names = Field(min_length=1)
    """A result, or a list with a panel for each. In a heat map, the upright axis."""
    x: str
    """The axis that goes across."""
    colour: str | None = Field(None, validation_alias=AliasChoices("colour", "color"))
    """An axis, with a line for each of up to 16 values. In a heat map, the result."""
    facet: str | None = None
    """An axis, with a panel for each value, on one scale. A figure has up to 12 panels."""


class TableSpec(Chosen):
    source_keys = (*_SECTIONS, "regressions")

    values: Names = []
    """The results to show. A table has up to 10,000 cells."""
    rows: Names = []
    """The axes that go down."""
    columns: Names = []
    """The axes that go across."""
    regressions: Annotated[list[Name], BeforeValidator(as_names)] = []
    """Entries of `regressions`, to print side by side."""
    terms: Names = []
    """With `regressions`: the rows to keep, in order. If omitted, all."""
    stars: bool = True
    """With `regressions`: mark p below 0.1, 0.05 and 0.01."""
    digits: int | None = Field(None, ge=0, le=12)
    """Decimals in print. The CSV is never rounded."""

    @model_validator(mode="after")
    def _keys_suit_the_source(self) -> Self:
        wrong = ("values", "rows", "columns", "slice", "percent") if self.regressions else ("terms", "stars")
        for key in (key for key in wrong if key in self.model_fields_set):
            raise InputError(
                f"`{key}` {'does not go' if self.regressions else 'goes only'} with `regressions`"
            )
        if not self.regressions and not self.values:
            raise InputError("the key 'values' is missing: name the results to show")
        return self
