"""What a recipe is: a list of steps, each of which says what it needs and what it makes.

A step that drops rows only marks them. Lags and leads still see those rows, so that no filter creates a false
gap or exit, while means, counts and ranks are taken over the rows kept so far. A step whose needs are not
met is skipped and reported, so a file with only some items still loads.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from firmsweep.core.spec import Strict
from firmsweep.data.formulas.grammar import columns_in


@dataclass(frozen=True)
class Derive:
    """A new column. Of several formulas, the first whose columns exist is used."""

    name: str
    formula: str
    fallbacks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Drop:
    """Drops the rows where `formula` is true. Where it is unknown, because of a blank, the row stays."""

    label: str
    formula: str


@dataclass(frozen=True)
class Compute:
    """Columns that take more than a formula: `function(cleaning, options)` returns them by name.

    `cleaning` is a `firmsweep.data.cleaning.Cleaning`. Name the function with `Lazy`, to keep the recipe light.
    """

    makes: tuple[str, ...]
    function: Callable[..., Any]
    needs: tuple[str, ...] = ()  # columns
    inputs: tuple[str, ...] = ()  # files, by their names in `firmsweep.data.inputs.catalogue`


@dataclass(frozen=True)
class Redate:
    """Makes `column` the panel's year. Rows dropped so far are gone for good, also as lags."""

    column: str


Step = Derive | Drop | Compute | Redate


@dataclass(frozen=True)
class Recipe:
    title: str
    options: type[Strict]  # each choice that the paper leaves open, with a `description`
    steps: Callable[[Any], Sequence[Step]]  # of the options
    source: str = ""  # author and year
    reviews: bool = False  # it matches names, and so keeps a review file
    analyses: tuple[str, ...] = ()  # functions beside the recipe, in the paper's order


@dataclass
class Coverage:
    """The steps that can run on given columns and files, and what the others lack."""

    steps: list[tuple[Step, list[str]]] = field(default_factory=list)  # each with what it lacks
    columns: set[str] = field(default_factory=set)
    lacking: dict[str, list[str]] = field(default_factory=dict)  # column -> the items and files it waits for

    def lacks(self, columns: Iterable[str]) -> list[str]:
        """The items, and the files as `inputs.NAME`, without which these columns cannot be made."""
        absent = [name for name in columns if name not in self.columns]
        return list(dict.fromkeys(item for name in absent for item in self.lacking.get(name, [name])))

    def lacks_of_screens(self) -> list[str]:
        return [item for step, lacks in self.steps if isinstance(step, Drop) for item in lacks]


def coverage(
    steps: Iterable[Step],
    columns: Iterable[str],
    inputs: Iterable[str],
    lacking: Mapping[str, list[str]] | None = None,
) -> Coverage:
    result, given = Coverage(columns=set(columns), lacking=dict(lacking or {})), set(inputs)
    for step in steps:
        if isinstance(step, Derive):
            usable = (text for text in (step.formula, *step.fallbacks) if not result.lacks(columns_in(text)))
            step = Derive(step.name, next(usable, step.formula))
        needs, makes, files = _signature(step)
        lacks = result.lacks(needs) + [f"inputs.{name}" for name in files if name not in given]
        result.steps.append((step, lacks))
        if lacks:
            result.lacking |= {name: lacks for name in makes if name not in result.columns}
        else:
            result.columns.update(makes)
    return result


def _signature(step: Step) -> tuple[Sequence[str], Sequence[str], Sequence[str]]:
    """The columns that a step needs, those that it makes, and the files that it reads."""
    if isinstance(step, Compute):
        return step.needs, step.makes, step.inputs
    if isinstance(step, Redate):
        return [step.column], (), ()
    return columns_in(step.formula), [step.name] if isinstance(step, Derive) else (), ()
