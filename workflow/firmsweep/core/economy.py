"""The keys that name one economy: a model, a base and changes to it."""

from functools import reduce
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from firmkernels.errors import InputError, unknown
from firmkernels.protocol import Model
from firmsweep.core.progress import log
from firmsweep.core.registry import load_model
from firmsweep.core.spec import Entry, Spec, Strict, Study, at


class Coefficient(Strict):
    """A parameter's value, taken from one of the study's regressions."""

    regression: str
    term: str

    def value(self, study: Study) -> float:
        coefficients = study.open("regressions", self.regression)["coef"].to_series()
        if self.term not in coefficients:
            raise unknown(f"term of the regression '{self.regression}'", self.term, coefficients.index)
        return float(coefficients[self.term])


def _linked(value: Any) -> Any:
    return Coefficient.model_validate(value) if isinstance(value, dict) else value


class EconomySpec(Spec):
    model: str
    base: str | None = None  # a calibration or a preset; omitted: the model's defaults
    set: dict[str, Annotated[Any, BeforeValidator(_linked)]] = {}

    # The keys that hold names of the model's parameters or results: as text, a list, or a mapping's keys.
    naming_keys: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="after")
    def _in_the_models_spelling(self) -> Self:
        for key in ("set", *self.naming_keys):
            *path, last = key.split(".")
            holder = reduce(getattr, path, self)
            names: Any = getattr(holder, last, None)
            if "labo" in str(list(names) if isinstance(names, dict) else names):
                model = self.declaration()
                if isinstance(names, str):
                    setattr(holder, last, model.spelled(names))
                else:
                    setattr(
                        holder,
                        last,
                        model.respelled(names)
                        if isinstance(names, dict)
                        else list(map(model.spelled, names)),
                    )
        return self

    def declaration(self) -> Model:
        with at("model"):
            return load_model(self.model)

    def check(self, study: Study) -> None:
        model = self.declaration()
        with at("base"):
            if self.base in study.section("calibrations"):
                if self.base in model.presets:
                    raise InputError(
                        f"'{self.base}' is both a calibration and a preset: rename the calibration"
                    )
                if (fitted := study.spec("calibrations", self.base).model) != self.model:
                    raise InputError(f"the calibration '{self.base}' is of {fitted}, not {self.model}")
            elif self.base is not None and model.spelled(self.base) not in model.presets:
                raise unknown(
                    "calibration or preset", self.base, [*study.section("calibrations"), *model.presets]
                )
        with at("set"):
            for name, value in self.set.items():
                parameter = model.parameter(name)
                if not isinstance(value, Coefficient):
                    parameter.check(value)

    def needs(self, study: Study) -> list[Entry]:
        linked = [("regressions", v.regression) for v in self.set.values() if isinstance(v, Coefficient)]
        return (
            [("calibrations", self.base), *linked] if self.base in study.section("calibrations") else linked
        )

    def models(self) -> list[str]:
        return [self.model]

    def base_point(self, study: Study) -> dict[str, Any]:
        """Every parameter and setting of the base, before `set`. A calibration must have run."""
        model = self.declaration()
        if self.base in study.section("calibrations"):
            fitted = study.open("calibrations", self.base).attrs
            return model.point(**{name: fitted[name] for name in model.inputs if name in fitted})
        return model.point(self.base)

    def point(self, study: Study) -> dict[str, Any]:
        with at("set"):
            changes = {
                name: v.value(study) if isinstance(v, Coefficient) else v for name, v in self.set.items()
            }
            checked = self.declaration().checked(changes)
        return self.base_point(study) | checked

    def base_warnings(self, study: Study) -> list[str]:
        """What a reader must know of the entries that the base takes its parameters from. It is also logged."""
        warnings = []
        for section, name in dict.fromkeys(EconomySpec.needs(self, study)):
            about = study.open(section, name).attrs
            if about.get("simulated") or about.get("simulated_data"):
                warnings.append(f"Parameters from {section}.{name} rest on simulated data.")
            if section == "calibrations":
                warnings += [f"The base, calibration '{name}': {warning}" for warning in about["warnings"]]
        for warning in warnings:
            log.warning(warning)
        return warnings


class Uncertainty(Strict):
    source: Literal["calibration", "rounding"]
    draws: int = Field(default=100, ge=2, le=100_000)
    seed: int = Field(default=0, ge=0)
    level: float = Field(default=0.9, gt=0, le=1)

    def check(self, economy: EconomySpec, study: Study) -> None:
        if self.source == "calibration" and economy.base not in study.section("calibrations"):
            raise InputError("`source: calibration` needs a calibration as `base`")
        if self.source == "rounding" and not any(item.rounding for item in economy.declaration().parameters):
            raise InputError(f"{economy.model} declares no rounding of printed parameters")
