"""Solving one economy or one path, in this process."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from firmkernels.errors import InputError
from firmkernels.protocol import Model
from firmsweep.api.session import AnyModel, as_path, named, one_base
from firmsweep.api.solutions import dataset_of
from firmsweep.api.threads import one_blas_thread
from firmsweep.core.levers import with_changes
from firmsweep.core.registry import load_model, model_hash
from firmsweep.engine.single import solve_single


def solve(
    model: AnyModel,
    preset: str | None = None,
    *,
    base: Any = None,
    keep: Sequence[str] | str | None = None,
    network: str | Path | None = None,
    **changes: Any,
) -> xr.Dataset:
    """One steady state, with its distribution and policies.

    `changes` are parameters, settings and levers by name, made to `base`: a preset's name, a mapping of parameters,
    or a calibration. A point that fails says so in `status` and `message`, and its results are NaN. Only wrong input
    raises, as `InputError`. `keep` chooses other groups of arrays, such as `classes`. `network` is a trained network's
    store.
    """
    with named(model) as reference:
        declared = load_model(reference)
        if "base" in declared.inputs and base is not None:  # a model's own parameter of that name comes first
            base, changes = None, {**changes, "base": base}
        if "keep" in declared.inputs and keep is not None:
            keep, changes = None, {**changes, "keep": keep}
        start, warnings = _start(reference, one_base(declared, preset, base))
        point = with_changes(declared, start, changes)
        usual = frozenset(item.group for item in declared.results) - {"", *declared.on_request}
        kept = usual if keep is None else _kept(declared, keep, paths=False)
        with one_blas_thread():
            solution, results = solve_single(reference, point, keep=kept, network=as_path("network", network))
        return dataset_of(declared, point, solution, results, warnings, {"code_hash": model_hash(reference)})


def transition(
    model: AnyModel,
    preset: str | None = None,
    *,
    base: Any = None,
    years: int | None = None,
    persistence: float = 1.0,
    path: Sequence[float] = (),
    schedule: Mapping[str, Sequence[float]] | None = None,
    delay: int = 0,
    prices: str = "equilibrium",
    keep: Sequence[str] | str = (),
    **changes: Any,
) -> xr.Dataset:
    """The path after `changes` surprise an economy that rests in the steady state of `base`, with `welfare_gain`.

    The change is permanent, or decays at the rate `persistence`, or follows the weights in `path`. `schedule` gives
    parameters their own values by year. It all starts `delay` years after the news. `prices="fixed"` gives partial
    equilibrium. Steady-state results are those of the economy in which the path ends.
    """
    from firmsweep.core.policy import Transition, change_warnings, policy_parameters, yearly_result
    from firmsweep.core.validation import validated

    with named(model) as reference:
        declared = load_model(reference)
        shape = {"years": years, "persistence": persistence, "path": path, "delay": delay, "prices": prices}
        asked = validated(Transition, shape | {"schedule": {} if schedule is None else schedule})
        change = asked.change(declared)
        kept = _kept(declared, keep, paths=True)
        start, warnings = _start(reference, one_base(declared, preset, base))
        point = with_changes(declared, start, changes)
        for name in change.final_values:
            if point[name] != start[name]:
                raise InputError(f"{name} has a schedule, so nothing else may change it")
        point |= change.final_values
        with one_blas_thread():
            solution, results = solve_single(reference, point, base=start, change=change, keep=kept)
        names = (item.name for item in declared.parameters)
        moved = [name for name in names if point[name] != start[name] or name in change.final_values]
        for name in (name for name in moved if not isinstance(point[name], str)):
            results.append(yearly_result(declared, name))
            solution.values[results[-1].name] = change.values(name, start, point)
        others = [name for name in moved if name not in {*policy_parameters(declared), *change.final_values}]
        if 0 < len(others) < len(moved):
            warnings.append(
                f"the path also changes {', '.join(others)}, so its welfare is not that of the policy alone. "
                "Put in `base` what holds both before and after it"
            )
        attributes: dict[str, Any] = {"code_hash": model_hash(reference), "base_point": start}
        attributes["transition"] = asked.model_dump() | {"years": change.years}
        return dataset_of(
            declared, point, solution, results, [*warnings, *change_warnings(change)], attributes
        )


def _kept(model: Model, keep: Any, paths: bool) -> frozenset[str]:
    from firmsweep.core.policy import check_keep

    if not isinstance(keep, str | list | tuple | set | frozenset):
        raise InputError(f"`keep` must name groups of arrays, not {keep!r:.60}")
    groups = [keep] if isinstance(keep, str) else list(keep)
    check_keep(model, groups, paths)
    return frozenset(groups)


def _start(reference: str, base: Any) -> tuple[dict[str, Any], list[str]]:
    """A base's point, and what a reader must know of it."""
    if base is None or (isinstance(base, str) and base in load_model(reference).presets):
        return load_model(reference).point(base), []  # the usual case needs no pydantic, and is quick
    from firmsweep.core.economy import EconomySpec
    from firmsweep.core.validation import validated
    from firmsweep.pipeline.study import StudyFile

    economy, study = validated(EconomySpec, {"model": reference, "base": base}), StudyFile()
    economy.check(study)
    return economy.point(study), economy.base_warnings(study)
