"""The comparison stage."""

from typing import Any

import numpy as np
import xarray as xr

from firmsweep.engine.draws import quantile
from firmsweep.engine.engine import Engine
from firmsweep.engine.job import Job
from firmsweep.engine.solved import Solved, tally
from firmsweep.stages.comparisons.case import Case
from firmsweep.stages.comparisons.spec import ComparisonSpec

_COMMON_OUTCOMES = ("growth", "output", "rd", "consumption", "welfare")
_CELL = ("model", "value", "outcome")
_BY_OUTCOME = ("model", "outcome")
# Each variable's dimensions, its value where a model gives none, and its meaning.
_VARIABLES: dict[str, tuple[tuple[str, ...], Any, str]] = {
    "effect": (
        _CELL,
        np.nan,
        "change against the base, as a fraction: a difference for growth, else relative",
    ),
    "effect_lower": (_CELL, np.nan, "lower end of the effect's band"),
    "effect_upper": (_CELL, np.nan, "upper end of the effect's band"),
    "failed_draw_share": (_CELL, np.nan, "share of the draws that did not solve; the band leaves them out"),
    "status": (_CELL, "no_lever", "the point's status, or no_lever or no_outcome where the model has none"),
    "remark": (_CELL, "", "why the point failed, or must be read with care"),
    "definition": (_BY_OUTCOME, "", "what the outcome is in this model"),
    "note": (_BY_OUTCOME, "", "how to read it"),
    "includes_transition": (_BY_OUTCOME, False, "whether the effect counts the path to the new steady state"),
    "lever_meaning": (("model",), "", "what the lever moves in this model"),
    "band": (("model",), "", "what the draws stand for"),
}


def run(job: Job[ComparisonSpec]) -> None:
    spec = job.spec
    dataset, designs = _empty(spec), list[Solved]()
    with Engine.of(job) as engine:
        cases = {
            label: Case(spec, economy, job.study, engine.solve)
            for label, economy in spec.economies.items()
            if spec.lever in economy.declaration().levers
        }
        engine.warm_up(
            [list(case.designs.values())[-1] for case in cases.values()], f"{job.name}: starting models"
        )
        for label, case in cases.items():
            solved = {
                kind: engine.solve(*design, f"{label} ({kind})") for kind, design in case.designs.items()
            }
            designs += solved.values()
            _fill(dataset.sel(model=label), spec, case, solved)
    attributes = {
        **tally(designs),
        **spec.model_dump(include={"lever", "draws", "level", "seed"}),
        "bases": {label: economy.base or "defaults" for label, economy in spec.economies.items()},
        "base_points": {label: economy.point(job.study) for label, economy in spec.economies.items()},
        "warnings": [
            text for economy in spec.economies.values() for text in economy.base_warnings(job.study)
        ],
    }
    job.write(dataset, attributes)


def _empty(spec: ComparisonSpec) -> xr.Dataset:
    declared = (name for economy in spec.economies.values() for name in economy.declaration().outcomes)
    outcomes = list(dict.fromkeys([*_COMMON_OUTCOMES, *declared]))
    dataset = xr.Dataset(coords={"model": list(spec.economies), "value": spec.values, "outcome": outcomes})
    for name, (dims, blank, meaning) in _VARIABLES.items():
        values = np.full(
            [dataset.sizes[dim] for dim in dims], blank, object if isinstance(blank, str) else None
        )
        dataset[name] = (dims, values, {"long_name": meaning, "units": "1"})
    return dataset


def _fill(view: xr.Dataset, spec: ComparisonSpec, case: Case, solved: dict[str, Solved]) -> None:
    """Write one model's cells through `view`, which shares the dataset's memory."""
    view["lever_meaning"][...] = case.model.levers[spec.lever].meaning
    view["band"][...] = case.band
    view["status"][...] = "no_outcome"
    for name, outcome in case.model.outcomes.items():
        effect, status, remark = case.effect(outcome, solved)
        definition = f"{outcome.result}: {case.model.outputs[outcome.result].meaning}"
        cells = {"effect": effect[0], "status": status, "remark": remark, "definition": definition}
        cells |= {"note": outcome.note, "includes_transition": case.uses_path(outcome)}
        if len(effect) > 1:
            draws = np.where(np.isnan(effect[0]), np.nan, effect[1:]).T  # a failed point has no band
            cells["effect_lower"] = quantile(draws, (1 - spec.level) / 2)
            cells["effect_upper"] = quantile(draws, (1 + spec.level) / 2)
            cells["failed_draw_share"] = 1 - np.isfinite(draws).sum(axis=1) / spec.draws
        for variable, values in cells.items():
            view[variable].loc[{"outcome": name}] = values
