"""A study's sections from Python. Each function takes its section's keys, and returns what the store would hold.

Points run on `client`, a Dask client whose workers share this file system, or else on this machine's cores. With
`store`, the result is also written to that Zarr store. Finished points are kept in the folder `parts`, if given,
and reused by later calls.
"""

import importlib
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from firmkernels.protocol import Model
from firmsweep.api.session import AnyModel, Session, as_path, one_base
from firmsweep.core.registry import load_model
from firmsweep.engine.engine import Engine
from firmsweep.engine.job import Job
from firmsweep.io.stores import as_json, check_replaceable, write_store
from firmsweep.pipeline.stamps import stage_hash_of
from firmsweep.stages.sweeps.layout import Layout
from firmsweep.stages.sweeps.run import finished_sweep

Place = str | Path | None


def sweep(
    model: AnyModel,
    preset: str | None = None,
    *,
    client: Any = None,
    store: Place = None,
    parts: Place = None,
    **keys: Any,
) -> xr.Dataset:
    """Solve a design of points: `grid`, `sample` or `points`, with `base`, `set`, `reform`, `keep`, `transition` and
    `uncertainty`. With `store`, the results are opened lazily from there.
    """
    path = _replaceable(store)
    with Session(client, parts) as session:
        reference = session.name(model)
        base = one_base(load_model(reference), preset, keys.get("base"))
        spec = session.checked("sweeps", {**keys, "model": reference, "base": base})
        engine = Engine(session.pool, session.parts)
        finish = partial(finished_sweep, spec, session.study, engine, spec.declaration().name)
        if path is None:
            return _in_memory(finish(Layout.in_memory))
        finish(lambda layout: layout.write(path, session.pool, "writing"))
    return xr.open_zarr(path).drop_encoding()


def calibrate(
    model: AnyModel, *, client: Any = None, store: Place = None, parts: Place = None, **keys: Any
) -> xr.Dataset:
    """Fit the parameters in `fit` to `targets`. The result can be the `base` of any other function."""
    return _computed("calibrations", {**keys, "model": model}, client, store, parts)


def search(
    model: AnyModel | None = None,
    *,
    client: Any = None,
    store: Place = None,
    parts: Place = None,
    **keys: Any,
) -> xr.Dataset:
    """The instruments in `vary` that `maximise`, `minimise` or `match` a result, in `model` or across `models`."""
    return _computed("searches", {**keys, "model": model}, client, store, parts)


def compare(
    lever: str, *, client: Any = None, store: Place = None, parts: Place = None, **keys: Any
) -> xr.Dataset:
    """The effects of one lever in several `models`, at given `values` or at the sizes that cost given `budgets`."""
    return _computed("comparisons", {**keys, "lever": lever}, client, store, parts)


def _computed(section: str, keys: dict[str, Any], client: Any, store: Place, parts: Place) -> xr.Dataset:
    path = _replaceable(store)
    with Session(client, parts) as session:
        if keys.get("model") is not None:
            keys["model"] = session.name(keys["model"])
        if keys.get("models") is not None:
            keys["models"] = _named_economies(keys["models"], session)
        spec = session.checked(section, keys)
        name = getattr(spec, "lever", None) or spec.declaration().name
        job = Job(
            name,
            spec,
            session.study,
            Path(section, "result"),
            session.pool,
            stage_hash_of(section, spec),
            session.parts,
        )
        dataset = importlib.import_module(f"firmsweep.stages.{section}.run").computed(job)
    if path is not None:
        write_store(dataset, path)
    return _in_memory(dataset)


def _named_economies(models: Any, session: Session) -> Any:
    """A list of models, or labels with a model or an economy each."""
    models = [models] if isinstance(models, str | Path | Model) else models
    if isinstance(models, list | tuple):
        models = {model.name if isinstance(model, Model) else str(model): model for model in models}
    if not isinstance(models, Mapping):
        return models
    economies = {}
    for label, given in models.items():
        keys = {"model": label, **(given or {})} if isinstance(given, Mapping | None) else {"model": given}
        economies[label] = keys | {"model": session.name(keys["model"])}
    return economies


def _replaceable(store: Place) -> Path | None:
    if path := as_path("store", store):
        check_replaceable(path)
    return path


def _in_memory(dataset: xr.Dataset) -> xr.Dataset:
    """With its attributes as a store would give them back."""
    dataset.attrs = as_json(dataset.attrs)
    return dataset
