"""What an entry's store will hold, worked out from the study alone, so that a mistake is caught before any run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from firmkernels.policies import CLASSES
from firmkernels.protocol import Model, Result
from firmsweep.core.policy import yearly_result
from firmsweep.core.spec import Study
from firmsweep.stages.comparisons.spec import COST, ComparisonSpec
from firmsweep.stages.searches.spec import SearchSpec
from firmsweep.stages.sweeps.spec import SweepSpec

CASES = ("base", "policy", "change")  # of a search's answer


@dataclass
class Shape:
    axes: dict[str, Sequence[Any] | None]  # each one's values; None until it has been solved
    results: dict[str, tuple[str, ...]]  # the axes along which each runs
    # Parameters that are no axis, but vary along one: `point`, or a search's `trial`.
    parameters: dict[str, str] = field(default_factory=dict)
    absent: dict[str, str] = field(default_factory=dict)  # results that it could have, and what each needs


def planned_shape(study: Study, section: str, name: str, for_table: bool) -> Shape:
    spec = study.spec(section, name)
    if section == "searches":
        return _search(spec, for_table)
    return _sweep(spec) if section == "sweeps" else _comparison(spec)


def _sweep(spec: SweepSpec) -> Shape:
    model, change, varied = spec.declaration(), spec.change(), spec.varied()
    labels: Any = range(spec.sample.count) if spec.sample else None
    if isinstance(spec.points, dict):
        labels = list(spec.points)
    shape = Shape(dict(spec.axes()) if spec.grid else {"point": labels}, {})
    design = tuple(shape.axes)
    shape.parameters = {} if spec.grid else dict.fromkeys(varied, "point")
    for item in model.outputs.values():
        lacks = ["a `transition`"] * (item in model.path_results and not change)
        lacks += [f"`keep: [{item.group}]`"] * (item.group not in ("", *spec.keep))
        wanted = {f"{item.name}_result" if item.name in varied else item.name: lacks}
        if {*item.dims} <= {"year", *model.labels} and item.group in ("", CLASSES):
            for kind in ("base", "effect"):
                wanted[f"{item.name}_{kind}"] = lacks + ["`reform`"] * (not spec.reform)
        for name, needs in wanted.items():
            if needs:
                shape.absent[name] = " and ".join(needs)
            else:
                shape.results[name] = (*design, *item.dims)
                shape.axes |= _own_axes(model, item, change.years if change else 0)
    if change:
        moved = (*(spec.reform or varied), *spec.scheduled())
        for name in (item.name for item in model.parameters if item.name in moved):
            shape.results[yearly_result(model, name).name] = (*design, "year")
            shape.axes["year"] = range(change.years)
    shape.results |= dict.fromkeys(["residual", *["failed_draw_share"] * bool(spec.uncertainty)], design)
    return shape


def _own_axes(model: Model, item: Result, years: int) -> dict[str, Sequence[Any] | None]:
    return {dim: range(years) if dim == "year" else model.labels.get(dim) for dim in item.dims}


def _comparison(spec: ComparisonSpec) -> Shape:
    axes: dict[str, Any] = {"model": list(spec.economies), "budget" if spec.budgets else "value": spec.sizes}
    names = [name for economy in spec.economies.values() for name in economy.declaration().outcomes]
    names += ["gain_per_cost"] * (COST in names) + ["lever_size"] * bool(spec.budgets)
    return Shape(axes, dict.fromkeys(names, tuple(axes)))


def _search(spec: SearchSpec, for_table: bool) -> Shape:
    """A figure is of the policies tried, and a table of the one found. Results by class are of that one in both."""
    axes: dict[str, Any] = {"case": CASES} if for_table else {"trial": None}
    axes |= {"model": list(spec.several)} if spec.several else {}
    shape = Shape(dict(axes), {})
    if for_table:
        shape.results = dict.fromkeys(spec.vary, tuple(axes))
    else:
        shape.parameters = dict.fromkeys(spec.vary, "trial")
    for model in (economy.declaration() for economy in spec.economies.values()):
        items = [*model.results, *(model.path_results if spec.change(model) else ())]
        scalars = [*(item.name for item in items if not item.dims), *spec.measures(model)]
        shape.results |= {name: tuple(axes) for name in scalars if name not in spec.vary}
        for item in (item for item in items if item.group == CLASSES):
            for end in ("", "_base", "_effect") if item in model.results else ("",):
                if spec.keep:
                    shape.results[item.name + end] = item.dims
                    shape.axes |= _own_axes(model, item, 0)
                else:
                    shape.absent[item.name + end] = "`keep: [classes]`"
    return shape
