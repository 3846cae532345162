"""The keys that name one economy: a model, a base and changes to it."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator

from firmkernels.errors import InputError, unknown
from firmkernels.protocol import Model
from firmsweep.config.spec import Entry, Spec, Strict, at
from firmsweep.registry import load_model

if TYPE_CHECKING:
    from firmsweep.config.study import Study


class Coefficient(Strict):
    """A parameter's value, taken from one of the study's regressions."""

    regression: str
    term: str

    def value(self, study: "Study") -> float:
        from firmsweep.store.zarr_io import open_store

        coefficients = open_store(study.output("regressions", self.regression))["coef"].to_series()
        if self.term not in coefficients:
            raise unknown(f"term of the regression '{self.regression}'", self.term, coefficients.index)
        return float(coefficients[self.term])


def _linked(value: Any) -> Any:
    return Coefficient.model_validate(value) if isinstance(value, dict) else value


class Economy(Spec):
    model: str
    base: str | None = None  # a calibration or a preset; omitted: the model's defaults
    set: dict[str, Annotated[Any, BeforeValidator(_linked)]] = {}

    def declaration(self) -> Model:
        with at("model"):
            return load_model(self.model)

    def check(self, study: "Study") -> None:
        model = self.declaration()
        with at("base"):
            if self.base in study.calibrations:
                if self.base in model.presets:
                    raise InputError(
                        f"'{self.base}' is both a calibration and a preset: rename the calibration"
                    )
                if (fitted := study.calibrations[self.base].model) != self.model:
                    raise InputError(f"the calibration '{self.base}' is of {fitted}, not {self.model}")
            elif self.base is not None and self.base not in model.presets:
                raise unknown("calibration or preset", self.base, [*study.calibrations, *model.presets])
        with at("set"):
            for name, value in self.set.items():
                parameter = model.parameter(name)
                if not isinstance(value, Coefficient):
                    parameter.check(value)

    def needs(self, study: "Study") -> list[Entry]:
        linked = [("regressions", v.regression) for v in self.set.values() if isinstance(v, Coefficient)]
        return [("calibrations", self.base), *linked] if self.base in study.calibrations else linked

    def models(self) -> list[str]:
        return [self.model]

    def base_point(self, study: "Study") -> dict[str, Any]:
        """Every parameter and setting of the base, before `set`. A calibration must have run."""
        from firmsweep.store.zarr_io import read_point

        model = self.declaration()
        if self.base in study.calibrations:
            return model.point(**read_point(study.output("calibrations", self.base), model))
        return model.point(self.base)

    def point(self, study: "Study") -> dict[str, Any]:
        with at("set"):
            changes = {
                name: v.value(study) if isinstance(v, Coefficient) else v for name, v in self.set.items()
            }
            checked = self.declaration().checked(changes)
        return self.base_point(study) | checked
