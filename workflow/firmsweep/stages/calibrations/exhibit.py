"""A calibration in the report."""

from pathlib import Path

import numpy as np
import xarray as xr

from firmkernels.exhibits import Exhibit, Figure, Plot, Published, Series, Table
from firmkernels.replication import half_unit
from firmsweep.core.spec import Study
from firmsweep.data.panel import labelled
from firmsweep.io.captions import base_text, listing, spec_of
from firmsweep.io.shown import Finding
from firmsweep.io.stores import open_store
from firmsweep.stages.calibrations.objective import magnitude

_MET = 1e-4  # a relative gap that four digits would hardly show


def exhibits(path: Path, study: Study | None = None) -> dict[str, Exhibit]:
    store, spec = open_store(path).load(), spec_of(path, study)
    about = store.attrs
    economy = about["model"] + (f" ({base_text(spec.base_name, about, spec)})" if spec else "")
    context, warnings = (
        f"{labelled(f'A calibration of {economy}', about['simulated_data'])}.",
        about["warnings"],
    )
    fit = Finding(
        labelled(f"Fit of {about['model']}", about["simulated_data"]),
        [_estimates(store), _fit(store)],
        published=_published(store),
        notes=[*warnings, *_j_test(store)],
        sentence=_sentence(store, economy),
        context=context,
        warnings=warnings,
    )
    profiles = [_profiles(store)] if store.sizes["profile_point"] > 1 else []
    tables = [_sensitivity(store), _starts(store)]
    identification = Finding(
        "What the targets identify", tables, profiles, context=context, warnings=warnings
    )
    return {"fit": fit, "identification": identification}


def _sentence(store: xr.Dataset, economy: str) -> str:
    estimates = listing(
        f"{name} = {value:.4g}" + f" (s.e. {error:.2g})" * bool(np.isfinite(error))
        for name, value, error in zip(
            *(store[key].to_numpy() for key in ("parameter", "estimate", "standard_error")), strict=True
        )
    )
    moments, target, fitted = (store[key].to_numpy() for key in ("moment", "target", "fitted"))
    gaps = np.nan_to_num(np.abs(fitted - target) / magnitude(target), nan=np.inf)
    worst = int(gaps.argmax())
    miss = f"the widest miss is {moments[worst]}, {fitted[worst]:.4g} against {target[worst]:.4g}"
    targets = labelled(
        listing(moments) if len(moments) <= 4 else f"{len(moments)} targets", store.attrs["simulated_data"]
    )
    return f"Fitting {economy} to {targets} gives {estimates}; {'every target is met' if gaps[worst] < _MET else miss}."


def _names(store: xr.Dataset, dim: str) -> list[str]:
    return store[dim].to_numpy().tolist()


def _estimates(store: xr.Dataset) -> Table:
    exact = [
        name for name in _names(store, "moment") if store["target_standard_error"].sel(moment=name).isnull()
    ]
    note = f"Standard errors treat these targets as known exactly: {', '.join(exact)}." if exact else ""
    if len(exact) == store.sizes["moment"]:
        note = "No target has a standard error, so no estimate has one."
    values = [store[name] for name in ("estimate", "standard_error", "lower_bound", "upper_bound")]
    columns = ["estimate", "standard error", "lower bound", "upper bound"]
    return Table("Fitted parameters", _names(store, "parameter"), columns, np.column_stack(values), note)


def _fit(store: xr.Dataset) -> Table:
    target, fitted = store["target"].to_numpy(), store["fitted"].to_numpy()
    gap = np.round(100 * (fitted - target) / np.where(target == 0, np.nan, np.abs(target)), 3) + 0.0
    simulated = store.attrs["simulated_moments"]
    return Table(
        "Targets and fitted moments",
        [f"{name} (simulated)" if name in simulated else name for name in _names(store, "moment")],
        ["target", "its standard error", "fitted", "gap, %"],
        np.column_stack([target, store["target_standard_error"], fitted, gap]),
        f"Weights: {store.attrs['weighting'].replace('_', ' ')}. Loss: {float(store['loss']):.3g}.",
    )


def _j_test(store: xr.Dataset) -> list[str]:
    statistic, degrees, p_value = (store[f"j_{name}"].item() for name in ("statistic", "degrees", "p_value"))
    return [f"J test: {statistic:.3g}, degrees of freedom {degrees}, p = {p_value:.2g}."] if degrees else []


def _sensitivity(store: xr.Dataset) -> Table:
    sizes = magnitude(store["target"].to_numpy()) / magnitude(store["estimate"].to_numpy())[:, None]
    return Table(
        "Sensitivity of the estimates to the targets",
        _names(store, "parameter"),
        _names(store, "moment"),
        store["sensitivity"].to_numpy() * sizes,
        "Per cent change in the estimate when the target rises by 1% (Andrews, Gentzkow and Shapiro 2017).",
    )


def _starts(store: xr.Dataset) -> Table:
    failed = sum(store.attrs["scan_failures"].values())
    return Table(
        "Where each start ended",
        [f"{n}: {outcome.replace('_', ' ')}" for n, outcome in enumerate(_names(store, "start_outcome"))],
        [*_names(store, "parameter"), "loss", "points solved"],
        np.column_stack([store[f"start_{name}"] for name in ("estimate", "loss", "evaluations")]),
        f"The starts are the best of {store.attrs['scan_points']} scanned points, of which {failed} failed.",
    )


def _profiles(store: xr.Dataset) -> Figure:
    plots = []
    for name in _names(store, "parameter"):
        one = store.sel(parameter=name)
        profile = Series("profile", one["profile_value"].to_numpy(), one["profile_loss"].to_numpy())
        estimate = Series("estimate", [float(one["estimate"])], [float(one["loss"])], "points")
        plots.append(Plot(name, name, "loss", [profile, estimate]))
    note = (
        "The least loss with one parameter held and the others refitted. A flat profile identifies nothing."
    )
    return Figure("Loss profiles", plots, note)


def _published(store: xr.Dataset) -> list[Published]:
    rows = []
    for name, printed in store.attrs["published"].items():
        is_parameter = name in _names(store, "parameter")
        ours = store["estimate"].sel(parameter=name) if is_parameter else store["fitted"].sel(moment=name)
        rounding = printed["rounding"] or half_unit(repr(printed["value"]).removesuffix(".0"))
        label = f"{name}, estimate" if is_parameter else name
        rows.append(Published(label, printed["value"], float(ours), rounding, True, reason=printed["reason"]))
    return rows
