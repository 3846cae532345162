"""The answer in a search's or a calibration's store, as a few sentences."""

from collections.abc import Iterator

import numpy as np
import xarray as xr


def answer_of(store: xr.Dataset) -> list[str]:
    """Empty for any other store. Warnings are in the attribute `warnings`, and are not repeated here."""
    if store.attrs.get("kind") == "searches" and "outcome" in store:
        return list(_search(store))
    return (
        list(_calibration(store)) if store.attrs.get("kind") == "calibrations" and "estimate" in store else []
    )


def _search(store: xr.Dataset) -> Iterator[str]:
    about, outcome = store.attrs["search"], store["outcome"].item()
    goal = f"{about['verb']} {about['result']}"
    if about["verb"] == "matches":
        goal = f"brings {about['result']} to {float(store['target']):.5g}"
    where = {"worst": "in the worst of", "mean": "on average over"}.get(about.get("across"), "in")
    if store["value"].isnull().all():
        yield f"No policy was found that {goal} {where} {store.attrs['model']} (outcome: {outcome})."
        return
    yield f"The policy that {goal} {where} {store.attrs['model']} (outcome: {outcome}):"
    for place, name in enumerate(about["lever"].split(", ")):
        yield f"  {name} = {_banded(store, 'value', place)}"
    yield from (f"  with {name} = {value}" for name, value in about["alongside"].items())
    if "gain" in store:
        reached = _tidy(store["objective"].item())
        yield f"{about['result']} is then {reached:.5g}, a change of {_banded(store, 'gain', 0)}."
    for limit in store["limit"].to_numpy() if "binds" in store else ():
        binds = store["binds"].sel(limit=limit)
        models = f" in {', '.join(store['model'][binds].to_numpy())}" if binds.ndim else ""
        yield f"The limit {limit} binds{models}." if binds.any() else f"The limit {limit} does not bind."
    if asked := store.attrs.get("uncertainty"):
        solved = round(asked["draws"] * (1 - float(store["failed_draw_share"])))
        draws = (
            f"{solved} draws"
            if solved == asked["draws"]
            else f"the {solved} of {asked['draws']} draws that solved,"
        )
        yield f"Bands hold {100 * asked['level']:g}% of {draws} from the {asked['source']}."


def _tidy(value: float) -> float:
    """A solver's rounding error is no result."""
    return 0.0 if abs(value) < 1e-9 else value


def _banded(store: xr.Dataset, name: str, place: int) -> str:
    value, *band = (
        _tidy(np.ravel(store[name + end])[place]) for end in ("", "_lower", "_upper") if name + end in store
    )
    return f"{value:.5g}" + (f" (band {band[0]:.4g} to {band[1]:.4g})" if band else "")


def _calibration(store: xr.Dataset) -> Iterator[str]:
    yield f"The fit of {store.attrs['model']}:"
    for name, value, error in zip(
        *(store[key].to_numpy() for key in ("parameter", "estimate", "standard_error")), strict=True
    ):
        yield f"  {name} = {value:.5g}" + (f" (s.e. {error:.3g})" if np.isfinite(error) else "")
    for name, fitted, target in zip(
        *(store[key].to_numpy() for key in ("moment", "fitted", "target")), strict=True
    ):
        yield f"{name} is {fitted:.5g}, against a target of {target:.5g}."
