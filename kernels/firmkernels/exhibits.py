"""Tables and figures as plain data. Models and analyses fill them in; the report alone draws them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

Cause = Literal["paper contradicts itself", "source incomplete", "simulation noise", "unexplained"]


@dataclass(frozen=True)
class Table:
    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    values: ArrayLike  # rows by columns; NaN is an empty cell
    note: str = ""


@dataclass(frozen=True)
class Series:
    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points", "bars"] = "line"
    lower: ArrayLike | None = None  # a band, or error bars on points
    upper: ArrayLike | None = None


@dataclass(frozen=True)
class Surface:
    """A heat map. With `levels`, `z` holds positions in that list of names."""

    label: str
    x: ArrayLike
    y: ArrayLike
    z: ArrayLike  # y by x
    levels: Sequence[str] = ()


@dataclass(frozen=True)
class Plot:
    """One pair of axes. Give each label its unit."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series] = ()
    surface: Surface | None = None
    log_x: bool = False
    log_y: bool = False
    x_names: Sequence[str] = ()  # for categories: the names of the positions 0, 1, 2 and so on
    y_names: Sequence[str] = ()


@dataclass(frozen=True)
class Figure:
    title: str
    plots: Sequence[Plot]
    note: str = ""


@dataclass(frozen=True)
class Published:
    """A number that the paper prints, beside ours. The scoreboard derives the verdict."""

    label: str
    paper: float
    ours: float  # computed in this run, in the paper's unit
    rounding: float  # half a unit of the last printed digit
    fitted: bool = False  # ours was a calibration target, or a choice was made to reach it
    spread: tuple[float, float] | None = None  # our range, computed over the rounding of printed parameters
    reason: str = ""  # the known cause of a gap
    needs_data: bool = False  # only licensed data can reproduce it
    cause: Cause = "unexplained"  # the kind of gap, if there is one; a contradiction's proof goes in `reason`
    origin: float = 0.0  # the value from which its size and sign are read: 100 for an index
    # The same three under the preset `as_published`. None: there is no such reading, so `ours` stands for it.
    ours_as_published: float | None = None
    fitted_as_published: bool = False  # also if the figure was used to choose the reading
    spread_as_published: tuple[float, float] | None = None
    tolerance: float = 0.0  # for another program's figure: the gap that grids and stopping rules can leave


@dataclass(frozen=True)
class Exhibit:
    """One table or figure of a paper, or one analysis of a panel."""

    title: str
    tables: Sequence[Table] = ()
    figures: Sequence[Figure] = ()
    published: Sequence[Published] = ()
    notes: Sequence[str] = ()
