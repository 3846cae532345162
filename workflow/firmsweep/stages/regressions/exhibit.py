"""What the report shows of a regression."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from firmkernels.exhibits import Exhibit, Figure, Plot, Published, Series, Table
from firmsweep.data.panel import WARNING, labelled
from firmsweep.io.captions import listing, sentences
from firmsweep.io.shown import Finding
from firmsweep.io.stores import open_store

STATISTICS = {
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
_OWN_ERRORS = {
    "acf": "from the bootstrap",
    "binscatter": "clustered by firm",
    "gmm": "as in Windmeijer (2005)",
    "heckman": "as in Heckman (1979)",
    "iv_tobit": "as in Newey (1987)",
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
            cause=figure.get("cause", "unexplained"),  # older stores have none
            needs_data=about["needs_data"],
        )
        for term, figure in about["published"].items()
    ]
    title = labelled(f"Regression of {about['y']} ({about['estimator']})", about["simulated"])
    method = [note for note in about["notes"] if note.startswith(("Effects absorbed", "Errors"))]
    context = sentences(
        f"{title} in the panel {about['panel']}" + f", where {about['keep']}" * bool(about["keep"]),
        f"Weights: {about['weights']}" if about.get("weights") else "",
        *method or [f"Standard errors: {errors_of(about)}"],
    )
    finding = Finding(
        title,
        tables,
        _figures(store),
        published,
        about["notes"],
        context=context,
        warnings=warnings_of(about),
    )
    return {"estimates": finding}


def errors_of(about: Mapping[str, Any]) -> str:
    """What kind of standard errors a stored regression has."""
    if about.get("cluster"):
        return f"clustered by {listing(about['cluster'])}"
    return str(about.get("errors") or _OWN_ERRORS.get(about["estimator"], "from the observed information"))


def warnings_of(about: Mapping[str, Any]) -> list[str]:
    """The estimator's, and those of its panel."""
    inherited = (note.removeprefix(WARNING) for note in about["notes"] if note.startswith(WARNING))
    return [*about.get("warnings", ()), *inherited]


def _frames(store: xr.Dataset) -> dict[str, pd.DataFrame]:
    coef, se = store["coef"].to_series(), store["se"].to_series()
    statistics = {
        STATISTICS.get(name, name.replace("_", " ").capitalize()): float(store[name])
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
