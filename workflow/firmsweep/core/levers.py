"""Applying a policy, given as parameters and levers. This module imports no pydantic, so one solve stays quick."""

from collections.abc import Mapping
from typing import Any

from firmkernels.errors import InputError, unknown
from firmkernels.protocol import Model, Parameter, Point


def applied(model: Model, base: Point, changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` after each change in turn, of a parameter or else of a lever."""
    point = dict(base)
    for name, value in changes.items():
        if model.spelled(name) in model.inputs:
            point |= model.checked({name: value})
        elif name in model.levers:
            size = float(Parameter(name, 0.0, "a lever").check(value))
            try:
                point |= model.checked(model.levers[name].apply(point, size))
            except InputError as error:
                raise InputError(f"{name} = {size:g}: {error}") from None
        else:
            raise unknown(f"{model.name} parameter or lever", name, [*model.inputs, *model.levers])
    return point


def with_changes(model: Model, base: Point, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters first, so that a lever acts on the economy that they describe, in whatever order they are given."""
    levers = {
        name: value for name, value in changes.items() if name in model.levers and name not in model.inputs
    }
    for name in changes.keys() - levers.keys():
        if model.spelled(name) not in model.inputs:
            raise unknown(f"{model.name} parameter", name, [*model.inputs, *model.levers])
    parameters = model.checked({name: value for name, value in changes.items() if name not in levers})
    return applied(model, {**base, **parameters}, levers)
