"""The keys that name one economy: a model, a base and changes to it."""

from typing import TYPE_CHECKING, Any

from firmkernels.errors import InputError, unknown
from firmkernels.protocol import Model
from firmsweep.config.spec import Entry, Spec, at
from firmsweep.registry import load_model

if TYPE_CHECKING:
    from firmsweep.config.study import Study


class Economy(Spec):
    model: str
    base: str | None = None  # a calibration or a preset; omitted: the model's defaults
    set: dict[str, Any] = {}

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
            model.checked(self.set)

    def needs(self, study: "Study") -> list[Entry]:
        return [("calibrations", self.base)] if self.base in study.calibrations else []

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
        return self.base_point(study) | self.declaration().checked(self.set)
