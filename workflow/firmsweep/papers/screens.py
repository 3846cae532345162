"""Options and steps that several recipes have."""

from typing import Self

from pydantic import model_validator

from firmkernels.errors import InputError
from firmkernels.protocol import Lazy
from firmsweep.core.spec import Strict
from firmsweep.data.recipe import Compute, Derive, Drop


class YearRange(Strict):
    first_year: int
    last_year: int

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first_year > self.last_year:
            raise InputError("first_year is after last_year")
        return self

    def outside(self, column: str = "year") -> Drop:
        first, last = self.first_year, self.last_year
        return Drop(f"Outside {first}-{last}", f"not {first} <= {column} <= {last}")


def sic_code(choice: str) -> Derive:
    """The current code, or the historical one where it is known."""
    return (
        Derive("sic_code", "sic") if choice == "sic" else Derive("sic_code", "fillna(sich, sic)", ("sich",))
    )


def not_usa(label: str, column: str) -> Drop:
    return Drop(label, f"isna({column}) or {column} != 'USA'")


def series(column: str, name: str, base_year: int | None = None) -> Compute:
    """The macro series `name` as a column: an index that is 1 in `base_year`, if that is given."""
    by_year = Lazy("firmsweep.data.inputs.series:by_year")
    return Compute(
        (column,), lambda cleaning, _: {column: by_year(cleaning, name, base_year)}, inputs=(name,)
    )
