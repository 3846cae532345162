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
    search: Name | None = None
    comparison: Name | None = None
    # One value holds an axis there. Several keep just those, of an axis that is shown.
    slice: dict[str, Annotated[list[Any], BeforeValidator(_several), Field(min_length=1)]] = {}
    percent: bool = False  # multiply the results by 100
    title: str | None = None
    labels: dict[str, str] = {}  # what to print in place of a name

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
    y: Names = Field(min_length=1)  # results, with a panel each; or the upright axis of a heat map
    x: str
    colour: str | None = Field(
        None, validation_alias=AliasChoices("colour", "color")
    )  # an axis; a heat map's result
    facet: str | None = None  # an axis, with a panel for each value


class TableSpec(Chosen):
    source_keys = (*_SECTIONS, "regressions")

    values: Names = []  # results
    rows: Names = []  # axes
    columns: Names = []
    regressions: Annotated[list[Name], BeforeValidator(as_names)] = []  # side by side
    terms: Names = []  # of the regressions, in order; omitted: all
    stars: bool = True
    digits: int | None = Field(None, ge=0, le=12)  # decimals in print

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
