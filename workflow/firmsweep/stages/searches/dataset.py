"""A search and its draws as the variables of its store."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from firmsweep.engine.draws import quantile
from firmsweep.io.datasets import described
from firmsweep.stages.searches.economies import Answer
from firmsweep.stages.searches.question import Question
from firmsweep.stages.searches.spec import SearchSpec

Variables = dict[str, tuple[Any, Any, str]]
_OPTIMA = ("found", "on_bound", "several", "flat")  # the outcomes that a band counts


def verb(spec: SearchSpec) -> str:
    return "maximises" if spec.maximise else "minimises" if spec.minimise else "matches"


def as_dataset(found: Question, draws: Sequence[Question]) -> xr.Dataset:
    """Dimensions that the search does not need are dropped: `instrument` for one, and `model` for one."""
    spec, policies, units = found.spec, sorted(found.tried), _units(found)

    def table(trial: list[Answer]) -> list[list[float]]:
        return [[answer[name] for name in units] for answer in trial]

    cells, trials = ("model", "result"), [found.tried[policy] for policy in policies]
    variables: Variables = {
        "value": ("instrument", _policy(found), f"{', '.join(spec.vary)} that {verb(spec)} {spec.aim}"),
        "outcome": ((), found.outcome, "how the search ended"),
        "target": ((), found.target, f"the value that {spec.aim} was to match"),
        "objective": ((), found.objective(found.solution), f"{spec.aim} at the policy found"),
        "gain": ((), found.gain, f"{spec.aim} at the policy found, less without it"),
        "solution": (cells, table(found.solution), "result at the value found"),
        "baseline": (cells, table(found.baseline), "result without the policy"),
        "tried": (("trial", "instrument"), policies, "each policy tried"),
        "curve": (("trial", *cells), list(map(table, trials)), "each value's result"),
        "status": (
            ("trial", "model"),
            [[answer.status for answer in trial] for trial in trials],
            "status of each value tried",
        ),
    }
    coordinates = {
        "instrument": list(spec.vary),
        "model": list(found.bases),
        "result": list(units),
        "unit": ("result", list(units.values())),
    }
    if spec.limits:
        coordinates["limit"] = [
            f"{name} {'<=' if side == 'max' else '>='} {value:g}" for name, side, value in spec.limits
        ]
        variables["binds"] = (("limit", "model"), found.binds(), "whether the limit holds with equality")
        variables["allowed"] = (
            "trial",
            list(map(found.allows, trials)),
            "whether the policy keeps within the limits",
        )
    if spec.uncertainty:
        variables |= _bands(found, draws)
    dataset = described(variables, coordinates)
    if len(spec.vary) == 1:
        dataset = dataset.squeeze("instrument", drop=True).rename(trial="lever")
        dataset = dataset.assign_coords(lever=dataset["tried"].to_numpy()).drop_vars("tried")
    return dataset if spec.several else dataset.squeeze("model", drop=True)


def _policy(found: Question) -> list[float]:
    return list(found.policy or [np.nan] * len(found.spec.vary))


def _units(found: Question) -> dict[str, str]:
    """Of the results that any economy gave, and of the measures."""
    given = {name for trial in found.tried.values() for answer in trial for name in answer.values}
    units = {
        name: item.unit
        for model in found.models.values()
        for name, item in model.outputs.items()
        if name in given
    }
    for label, measures in found.measures.items():
        for name, item in measures.items():
            units[name] = "1" if item.effect == "ratio" else found.models[label].outputs[item.result].unit
    return units


def _bands(found: Question, draws: Sequence[Question]) -> Variables:
    asked = found.spec.uncertainty
    assert asked is not None
    rows = [
        [*_policy(draw), draw.gain] for draw in draws if draw.outcome in _OPTIMA and np.isfinite(draw.gain)
    ]
    columns = np.array(rows or [[np.nan] * (len(found.spec.vary) + 1)]).T
    variables: Variables = {}
    for side, share in (("lower", (1 - asked.level) / 2), ("upper", (1 + asked.level) / 2)):
        *policy, gain = quantile(columns, share)
        meaning = f"{side} end of the {100 * asked.level:g}% band of each draw's own"
        variables[f"value_{side}"] = ("instrument", policy, f"{meaning} answer")
        variables[f"gain_{side}"] = ((), gain, f"{meaning} gain")
    return variables | {
        "failed_draw_share": (
            (),
            1 - len(rows) / asked.draws,
            "share of the draws with no answer; the bands leave them out",
        )
    }
