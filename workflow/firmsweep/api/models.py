"""Solving models from Python."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from firmkernels.errors import InputError
from firmkernels.protocol import Point, Result, Solution
from firmsweep.core.registry import load_model, model_hash, reload_if_edited
from firmsweep.engine.single import solve_single
from firmsweep.io.datasets import array_coordinates, attributes_of


def solve(
    model: str, preset: str | None = None, *, network: str | Path | None = None, **changes: Any
) -> xr.Dataset:
    """One steady state, with its distribution and policies.

    `changes` are parameters and settings by name. A point that fails says so in `status` and `message`, and
    its results are NaN. Only wrong input raises, as `InputError`. `network` is a trained network's store.
    """
    reload_if_edited(model)
    point = load_model(model).point(preset, **changes)
    keep = frozenset(item.group for item in load_model(model).results if item.group)
    return _dataset(model, point, *solve_single(model, point, keep=keep, network=network))


def transition(
    model: str,
    preset: str | None = None,
    *,
    base: Mapping[str, Any] | None = None,
    years: int | None = None,
    persistence: float = 1.0,
    path: Sequence[float] = (),
    delay: int = 0,
    prices: str = "equilibrium",
    keep: Sequence[str] | str = (),
    **changes: Any,
) -> xr.Dataset:
    """The path after `changes` surprise an economy that rests in its steady state, with `welfare_gain`.

    The economy starts from the preset, altered by `base`. The change is permanent, or decays at the rate
    `persistence`, or follows the weights in `path`; it starts `delay` years after the news. `prices="fixed"`
    gives partial equilibrium. Steady-state results are those of the economy in which the path ends.
    """
    from firmsweep.core.policy import Transition, check_keep
    from firmsweep.core.validation import validated

    reload_if_edited(model)
    declared = load_model(model)
    shape = {"years": years, "persistence": persistence, "delay": delay, "prices": prices}
    shape["path"] = np.asarray(path).tolist()
    change = validated(Transition, shape).change(declared)
    kept = [keep] if isinstance(keep, str) else list(keep)
    check_keep(declared, kept, paths=True)
    start = declared.point(preset, **(base or {}))
    point = start | declared.checked(changes)
    answer = solve_single(model, point, base=start, change=change, keep=frozenset(kept))
    return _dataset(model, point, *answer).assign_attrs(
        base_point=start, transition=shape | {"years": change.years}
    )


def sweep(
    model: str,
    preset: str | None = None,
    *,
    client: Any = None,
    store: str | Path | None = None,
    parts: str | Path | None = None,
    **keys: Any,
) -> xr.Dataset:
    """Solve a design of points. `keys` are those of a sweep in a study: `grid`, `sample` or `points`, and
    `base`, `set`, `keep`, `transition` and `uncertainty`.

    Points run on `client`, a Dask client whose workers share this file system, or else on this machine's
    cores. With `store`, results go to that Zarr store and are opened lazily. Finished points are kept in the
    folder `parts`, if given, and reused by later calls.
    """
    from firmsweep.cluster.dask_pool import DaskPool
    from firmsweep.cluster.pool import ThreadPool
    from firmsweep.core.spec import Study
    from firmsweep.core.validation import validated
    from firmsweep.engine.engine import Engine
    from firmsweep.engine.isolation import abandon_tasks
    from firmsweep.io.atomic import remove
    from firmsweep.io.stores import check_replaceable
    from firmsweep.stages.sweeps.run import solve_sweep
    from firmsweep.stages.sweeps.spec import SweepSpec

    reload_if_edited(model)
    if preset and "base" in keys:
        raise InputError("give either `preset` or `base`, which mean the same here")
    keys = {key: value for key, value in keys.items() if value is not None}
    spec, study = validated(SweepSpec, {"model": model, "base": preset, **keys}), Study()
    for entry in spec.needs(study):
        study.spec(*entry)
    spec.check(study)
    if store is not None:
        check_replaceable(Path(store))
    pool = ThreadPool() if client is None else DaskPool(client)
    # A client's workers may be on other machines, which see the working folder but not this one's /tmp.
    with tempfile.TemporaryDirectory(
        prefix=".firmsweep-", ignore_cleanup_errors=True, dir=None if client is None else "."
    ) as temporary:
        engine = Engine(pool, Path(parts or temporary))
        try:
            layout = solve_sweep(spec, study, engine, spec.declaration().name)
            if store is None:
                return layout.in_memory()
            layout.write(Path(store), "writing")
            return xr.open_zarr(store)
        finally:
            pool.close()
            if pool.pending:  # after Ctrl-C or an error
                abandon_tasks()
            remove(engine.scratch)


def _dataset(reference: str, point: Point, solution: Solution, results: Sequence[Result]) -> xr.Dataset:
    model = load_model(reference)
    numbers = {
        item.name: (item.dims, np.array(solution.values[item.name], dtype=float), attributes_of(item))
        for item in results
    }
    checks = {name: getattr(solution, name) for name in ("residual", "status", "message", "warning")}
    dataset = xr.Dataset(numbers | checks)
    attributes = {**point, "model": model.name, "code_hash": model_hash(reference)}
    return dataset.assign_coords(array_coordinates(model, dataset.sizes)).assign_attrs(attributes)
