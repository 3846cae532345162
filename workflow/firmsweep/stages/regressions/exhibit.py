"""What the report shows of a regression."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from firmkernels.exhibits import Exhibit, Figure, Plot, Published, Series, Table
from firmsweep.data.panel import labelled
from firmsweep.io.stores import open_store

_STATISTICS = {
    "n_obs": "Observations",
    "n_firms": "Firms",
    "n_obs_without_singletons": "Observations without singletons",
    "r2": "R²",
    "r2_adjusted": "Adjusted R²",
    "r2_within": "R² within",
    "n_clusters": "Clusters",
    "first_stage_f": "First-stage F",
    "first_stage_f_robust": "First-stage F, robust",
}
_INFERENCE = {"p_value": "p", "lower": "95% from", "upper": "95% to"}  # older stores lack these


def exhibits(path: Path) -> dict[str, Exhibit]:
    store = open_store(path).load()
    about = store.attrs
    tables = [
        Table(
            labelled(title, about["simulated"]),
            list(map(str, frame.index)),
            list(frame),
            frame.to_numpy(float),
        )
        for title, frame in _frames(store).items()
    ]
    published = [
        Published(
            f"{about['y']} on {term}",
            figure["value"],
            float(store["coef"].sel(term=term)),
            figure["rounding"],
            reason=figure["reason"],
            needs_data=about["needs_data"],
        )
        for term, figure in about["published"].items()
    ]
    title = labelled(f"Regression of {about['y']} ({about['estimator']})", about["simulated"])
    return {"estimates": Exhibit(title, tables, _figures(store), published, about["notes"])}


def _frames(store: xr.Dataset) -> dict[str, pd.DataFrame]:
    coef, se = store["coef"].to_series(), store["se"].to_series()
    statistics = {
        _STATISTICS.get(name, name.replace("_", " ").capitalize()): float(store[name])
        for name in store.attrs["statistics"]
    }
    frames = {
        "Coefficients": pd.DataFrame(
            {"Coefficient": coef, "Standard error": se, "t": coef / se.replace(0, np.nan)}
            | {label: store[name].to_series() for name, label in _INFERENCE.items() if name in store}
        ),
        "Sample and fit": pd.Series(statistics).to_frame("Value"),
    }
    for name in store.attrs["details"]:
        title = f"By {store[name].dims[0]}".replace("_", " ")
        frames.setdefault(title, pd.DataFrame())[name] = store[name].to_series()
    return frames


def _figures(store: xr.Dataset) -> list[Figure]:
    about = store.attrs
    if "x_mean" not in store:
        return []
    x_label = about["x"][0] + ("" if about["absorb"] == [] else ", less its group's mean")
    points = Series("Bin means", store["x_mean"].to_numpy(), store["y_mean"].to_numpy(), "points")
    return [
        Figure(
            labelled("Binned scatter", about["simulated"]),
            [Plot(labelled("Bin means", about["simulated"]), x_label, about["y"], [points])],
        )
    ]
