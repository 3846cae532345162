"""The keys that estimators take, and finding an estimator by name."""

from collections.abc import Mapping
from importlib import import_module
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
        keys = ("x", "endog", "instruments", "absorb", "cluster")
        return [self.y, *(name for key in keys for name in getattr(self, key, None) or ())]


class LinearOptions(EstimatorOptions):
    x: Names = []
    absorb: Names = []
    cluster: Names = Field([], max_length=2)
    errors: Literal["classical", "robust"] = "classical"  # without `cluster`

    @property
    def regressors(self) -> list[str]:
        return self.x

    @model_validator(mode="after")
    def _regressors_are_distinct(self) -> Self:
        if not self.regressors:
            raise InputError("name at least one regressor")
        for names in ([self.y, *self.regressors], self.absorb, self.cluster):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise InputError(f"the column '{repeated[0]}' is named twice")
        if "const" in self.regressors and not self.absorb:
            raise InputError("the constant, const, is added for you: leave it out")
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
