"""The keys that estimators take, and finding an estimator by name."""

from collections.abc import Mapping
from importlib import import_module
from math import inf
from types import ModuleType
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from firmkernels.errors import InputError, unknown
from firmsweep.config.spec import Names, Strict
from firmsweep.panels.plugins import names_in, validated

_PACKAGE = "firmsweep.regressions.estimators"
_PUBLIC_NAMES = {"tsls": "2sls"}  # a package's name cannot start with a digit


class EstimatorOptions(Strict):
    y: str

    def columns(self) -> list[str]:
        """The columns that the usual keys name. An estimator with other such keys adds theirs."""
        keys = ("x", "endog", "instruments", "absorb", "cluster", "mundlak", "dummies")
        return [self.y, *(name for key in keys for name in getattr(self, key, None) or ())]


class EquationOptions(EstimatorOptions):
    x: Names = []

    @property
    def regressors(self) -> list[str]:
        return self.x

    @model_validator(mode="after")
    def _regressors_are_distinct(self) -> Self:
        if not self.regressors:
            raise InputError("name at least one regressor")
        lists = {key: names for key, names in self if isinstance(names, list)}
        for names in ([self.y, *self.regressors], *lists.values()):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise InputError(f"the column '{repeated[0]}' is named twice")
        if "const" in self.regressors and not lists.get("absorb"):
            raise InputError("the constant, const, is added for you: leave it out")
        return self


class LinearOptions(EquationOptions):
    absorb: Names = []
    cluster: Names = Field([], max_length=2)
    errors: Literal["classical", "robust"] = "classical"  # without `cluster`


class InstrumentedOptions(EquationOptions):
    endog: Names = Field(min_length=1)
    instruments: Names

    @property
    def regressors(self) -> list[str]:
        return [*self.x, *self.endog]

    @model_validator(mode="after")
    def _is_identified(self) -> Self:
        if both := set(self.instruments) & {self.y, *self.regressors}:
            raise InputError(f"'{min(both)}' is in the equation: list only excluded instruments")
        if len(self.instruments) < len(self.endog):
            raise InputError("there must be at least as many instruments as endog has columns")
        return self


class CensoredOptions(EquationOptions):
    left: float | None = Field(0.0, allow_inf_nan=False)  # null: no limit
    right: float | None = Field(None, allow_inf_nan=False)
    mundlak: Names = []  # each adds its firm mean as a regressor
    dummies: Names = []  # each adds a dummy for all its values but the first

    @property
    def limits(self) -> tuple[float, float]:
        return -inf if self.left is None else self.left, inf if self.right is None else self.right

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        if self.limits[0] >= self.limits[1]:
            raise InputError("left must be below right. It is 0 unless you set it; null is no limit")
        return self


def estimator_package(name: str) -> ModuleType:
    packages = {_PUBLIC_NAMES.get(found, found): found for found in names_in(_PACKAGE)}
    if name not in packages:
        raise unknown("estimator", name, packages)
    return import_module(f"{_PACKAGE}.{packages[name]}")


def estimator_code(name: str) -> ModuleType:
    return import_module(f"{estimator_package(name).__name__}.fit")


def estimator_options(name: str, keys: Mapping[str, Any]) -> EstimatorOptions:
    return validated(estimator_package(name).Options, keys, f"{name} key")
