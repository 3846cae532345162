"""A sweep in words: its answer, what its numbers are measured from, and what is wrong with them."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from firmsweep.core.spec import Study
from firmsweep.io.captions import (
    amount,
    assignments,
    bands_text,
    base_text,
    listing,
    sentences,
    steady_text,
    timing_text,
    transition_text,
    trend_text,
    value_text,
)
from firmsweep.stages.sweeps.spec import SweepSpec
from firmsweep.stages.sweeps.view import SweepView

_MOST_CAUSES = 4
_MOST_SCENARIOS = 8


class Meaning:
    def __init__(self, view: SweepView, spec: SweepSpec | None, study: Study | None) -> None:
        self.view, about = view, view.store.attrs
        self.change, self.reform = about.get("transition", {}), about.get("reform", [])
        point, scheduled = about["base_point"], list(self.change.get("schedule", ()))
        settings = [item.name for item in spec.declaration().settings] if spec else []
        varied = [name for name in view.parameters if name != "point"]
        # What only `set` changes of a reform is no part of the economy before it.
        only_set = [name for name in self.reform if name not in (*varied, *scheduled)]
        before = point | {name: spec.base_point(study)[name] for name in only_set if spec and study}
        # With nothing to start from the base, a value in `set` that an axis replaces is never used.
        replaced = varied if view.is_grid and not (self.reform or self.change) else []
        self.economy = f"{about['model']} ({base_text(about['base'], point, spec, [*only_set, *replaced])})"
        self.trend = trend_text([spec.declaration()] if spec else [])
        # What must be added to a headline that does not come from the path.
        self.steady = steady_text(self.change) * (view.scalars[0] != "welfare_gain")
        # A scenario that changes nothing still has a column, which holds the base's value.
        self.varied = [n for n in varied if view.is_grid or (view.store[n] != point.get(n)).any()]
        moved = self.reform or [name for name in (*self.varied, *scheduled) if name not in settings]
        self.moves = listing(
            f"{name} from {value_text(before[name])}" + f" to {value_text(point[name])}" * (name in only_set)
            for name in moved
            if self.reform or self.change
        )

    def sentence(self) -> str:
        return sentences(self._headline(), self.steady)

    def _headline(self) -> str:
        view, name = self.view, self.view.scalars[0]
        factor, unit = view.readable(name)
        values = factor * view.store[name].to_numpy().ravel()
        timing = timing_text(self.change)
        start = (
            f"In {self.economy}, "
            + f"with a change of {self.moves}{f' ({timing})' * bool(timing)}, " * bool(self.moves)
        )
        known = int((~np.isnan(values)).sum())
        if not known:
            return f"{start}no point gives {name}."
        low, high = int(np.nanargmin(values)), int(np.nanargmax(values))
        if known == 1:
            return f"{start}{name} is {amount(values[low], unit)} {self._place(low)}."
        points = (
            f"{known:,} points"
            if known == values.size
            else f"the {known:,} of {values.size:,} points that give it"
        )
        digits = next(
            (n for n in (3, 4, 5, 6) if amount(values[low], "", n) != amount(values[high], "", n)), 0
        )
        if not digits:
            return f"{start}{name} is {amount(values[low], unit)} at each of {points}."
        lowest, highest = (f"{amount(values[end], unit, digits)} {self._place(end)}" for end in (low, high))
        return f"{start}{name} runs from {lowest} to {highest}, over {points}."

    def _place(self, position: int) -> str:
        view, name = self.view, self.view.scalars[0]
        index = np.unravel_index(position, view.store["status"].shape)
        point = view.store.isel(dict(zip(view.dims, index, strict=True)))
        text = assignments({each: point[each].item() for each in view.naming()})
        if f"{name}_lower" in point and point[f"{name}_lower"].notnull():
            ends = (view.readable(name)[0] * float(point[f"{name}_{end}"]) for end in ("lower", "upper"))
            text += "; band {} to {}".format(*(amount(end, "") for end in ends))
        return f"({text})"

    def context(self) -> str:
        held = [name for name in self.varied if name not in self.reform]
        reform = f"The {'reform' if self.reform else 'path to each point'} changes {self.moves}"
        if self.reform and held:
            reform += f"; {listing(held)} {'hold' if len(held) > 1 else 'holds'} both before and after it"
        return sentences(
            f"Economy: {self.economy}",
            reform * bool(self.moves),
            transition_text(self.change) or "Results are of steady states",
            self.trend,
            self._scenarios(),
        )

    def _scenarios(self) -> str:
        store, base = self.view.store, self.view.store.attrs["base_point"]
        if "point" not in self.view.parameters or not self.varied:
            return ""
        if store.sizes["point"] > _MOST_SCENARIOS:
            return f"The points differ in {listing(self.varied)}"
        rows = store[self.varied].reset_coords().to_dataframe().to_dict("index")
        changes = {label: {n: v for n, v in row.items() if v != base[n]} for label, row in rows.items()}
        return "Points: " + "; ".join(
            f"{label} has {assignments(own) or 'the base values'}" for label, own in changes.items()
        )

    def caveats(self, shown: xr.Dataset) -> tuple[str, list[str]]:
        """For these points of the sweep: what the bands are, unless that is a warning, and the warnings."""
        about, solved = self.view.store.attrs, shown["status"].to_numpy() == "ok"
        warnings, bands = [*about["warnings"], *point_warnings(shown)], ""
        if (asked := about.get("uncertainty")) and solved.any():
            failed = np.round(asked["draws"] * shown["failed_draw_share"].to_numpy()[solved])
            bands = bands_text(asked, int(failed.min()), int(failed.max()))
            if failed.any():
                return "", [*warnings, bands]
        return bands, warnings


def point_warnings(shown: xr.Dataset) -> Iterator[str]:
    status = shown["status"].to_numpy().ravel()
    if (failed := status != "ok").any():
        pairs = zip(status[failed], shown["message"].to_numpy().ravel()[failed], strict=True)
        causes = Counter(f"{state}, {message}" if message else state for state, message in pairs)
        listed = [f"{cause.rstrip('.')} ({count:,})" for cause, count in causes.most_common(_MOST_CAUSES)]
        yield (
            f"{failed.sum():,} of {status.size:,} points failed, and have no value: "
            f"{'; '.join(listed)}{'; and other causes' * (len(causes) > _MOST_CAUSES)}."
        )
    texts = shown["warning"].to_numpy().ravel() if "warning" in shown else np.array([], dtype=str)
    doubts = Counter(texts[texts != ""].tolist()).most_common()
    for text, count in doubts[:_MOST_CAUSES]:
        yield sentences(f"At {count:,} of {status.size:,} points: {text}")
    if rest := sum(count for _, count in doubts[_MOST_CAUSES:]):
        yield f"{rest:,} more points have other warnings, which the store's `warning` holds."


def definitions(store: xr.Dataset, names: Sequence[str]) -> str:
    texts = []
    for name in names:
        about = store[name].attrs
        meaning = about.get("long_name", "").removesuffix(f"; {about.get('undefined')}")
        texts.append(f"{name}: {meaning}" * bool(meaning))
    return sentences(*texts)
