"""The words that give a number its meaning: its economy, its timing, its unit and its band."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from firmkernels.protocol import Model
from firmsweep.core.economy import Coefficient, EconomySpec
from firmsweep.core.spec import Study

_MOST_YEARS_LISTED = 20
_SOURCES = {"rounding": "the rounding of printed parameters", "calibration": "the calibration's covariance"}


def spec_of(store: Path, study: Study | None) -> Any:
    """The entry that wrote a store, or None outside a study. A store alone does not say what was `set`."""
    return study.spec(store.parent.name, store.stem) if study else None


def value_text(value: Any, digits: int = 6) -> str:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def assignments(values: Mapping[Any, Any]) -> str:
    """A named point goes by its name alone."""
    return ", ".join(
        value if name == "point" and isinstance(value, str) else f"{name} = {value_text(value)}"
        for name, value in values.items()
    )


def listing(words: Iterable[str], link: str = "and") -> str:
    *first, last = list(words) or [""]
    return f"{', '.join(first)} {link} {last}" if first else last


def sentences(*texts: str) -> str:
    return " ".join(text if text.endswith((".", "?", "!")) else f"{text}." for text in texts if text)


def base_text(
    name: str, point: Mapping[str, Any], spec: EconomySpec | None, leave_out: Collection[str] = ()
) -> str:
    """Such as `preset coarse, with theta = 0.3`. `point` holds the values that `set` gave."""
    if spec is None:
        return name
    if isinstance(spec.base, str):
        is_preset = spec.declaration().spelled(spec.base) in spec.declaration().presets
        name = f"{'preset' if is_preset else 'calibration'} {name}"
    changes = [
        assignments({key: point[key]})
        + (f" from the regression {given.regression}" if isinstance(given, Coefficient) else "")
        for key, given in spec.set.items()
        if key not in leave_out and key in point
    ]
    return f"{name}, with {', '.join(changes)}" if changes else name


def model_text(label: str, spec: EconomySpec | None) -> str:
    """What goes before a labelled economy's base, if the label does not name its model."""
    return (
        ""
        if spec is None or label in (spec.model, spec.declaration().name)
        else f"{spec.declaration().name}, "
    )


def timing_text(change: Mapping[str, Any]) -> str:
    """How a stored transition unfolds. Empty for the usual one: a surprise that lasts, at market prices."""
    parts = [
        f"{name} by year {_by_year(values)}" for name, values in dict(change.get("schedule", ())).items()
    ]
    if change.get("path"):
        parts.append(f"phased by the yearly weights {_by_year(change['path'])}")
    if change.get("persistence", 1) != 1:
        parts.append(f"temporary, with persistence {change['persistence']:g}")
    if change.get("delay"):
        parts.append(f"starting {change['delay']} year{'s' * (change['delay'] > 1)} after the news")
    if change.get("prices") == "fixed":
        parts.append("with prices held fixed")
    return "; ".join(parts)


def transition_text(change: Mapping[str, Any]) -> str:
    if not change:
        return ""
    timing = timing_text(change) or "permanent, from year 0"
    text = f"The change is news in year 0, and is followed for {change['years']} years: {timing}."
    return sentences(text, steady_text(change, "Results that do not come from the path are"))


def steady_text(change: Mapping[str, Any], subject: str = "These numbers are") -> str:
    """Where steady-state results are not those of the change as `timing_text` gives it. Otherwise empty."""
    is_passing = change["path"][-1] == 0 if change.get("path") else change.get("persistence", 1) != 1
    if is_passing:
        return f"{subject} of the final steady state, where the change is gone."
    if change.get("prices") == "fixed":
        return f"{subject} of the steady state in general equilibrium: only the paths hold prices fixed."
    return ""


def trend_text(models: Iterable[Model]) -> str:
    """Without this, a policy that lifts growth would seem to lower output."""
    is_detrended = any(
        "trend_path" in model.outputs or any("to trend" in item.note for item in model.outcomes.values())
        for model in models
    )
    return "Steady-state levels are relative to trend, and leave out any change in growth." * is_detrended


def _by_year(values: Sequence[float]) -> str:
    texts = list(map(value_text, values))
    if len(texts) > _MOST_YEARS_LISTED:
        texts[_MOST_YEARS_LISTED - 1 : -1] = [f"{len(texts) - _MOST_YEARS_LISTED} more"]
    return f"{', '.join(texts)}, the last for ever"


def bands_text(asked: Mapping[str, Any], fewest_failed: int, most_failed: int) -> str:
    """`asked` is a store's `uncertainty`. The counts of failed draws are over the points that are shown."""
    draws, start = asked["draws"], f"Bands hold {100 * asked['level']:g}% of"
    source = _SOURCES[asked["source"]]
    if not most_failed:
        return f"{start} {draws} draws from {source}."
    if fewest_failed == most_failed:
        return f"{start} the {draws - most_failed} draws that solved, from {source}: {most_failed} of {draws} failed."
    return (
        f"{start} the draws that solved, from {source}: as few as {draws - most_failed} at a point, where "
        f"{most_failed} of {draws} failed."
    )


def with_unit(name: str, unit: str) -> str:
    return name if unit in ("", "1") else f"{name} ({unit})"


def percent_unit(name: str, about: Mapping[str, Any]) -> str:
    """The unit of 100 times a result that is known to be a rate or a share. Empty for any other."""
    meaning, unit = about.get("long_name", ""), about.get("units", "1")
    if meaning.startswith("rise in the old path's consumption"):
        return "% of consumption"
    if meaning.startswith(("share by which", "the proportional change")):
        return "%"
    if name.startswith(("fiscal_cost", "peak_fiscal_cost")) and unit == "1":
        return "% of output"
    if name.startswith("growth") and unit == "1/year":
        return "points a year" if is_difference(name, about) else "% a year"
    return ""


def is_difference(name: str, about: Mapping[str, Any]) -> bool:
    """Whether a result is one value less another, so that 100 times it is in points and not per cent."""
    return "_effect" in name or about.get("long_name", "").startswith("the change")


def amount(value: float, unit: str, digits: int = 3) -> str:
    """A number and its unit, in a sentence. A solver's rounding error is no result."""
    text = f"{0.0 if abs(value) < 1e-9 else value:.{digits}g}"
    return text if unit in ("", "1") else text + " " * (not unit.startswith("%")) + unit
