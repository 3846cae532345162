"""An entry of `networks` in a study file."""

from pydantic import Field

from firmkernels.errors import InputError
from firmsweep.core.economy import EconomySpec
from firmsweep.core.spec import Study, at


class NetworkSpec(EconomySpec):
    naming_keys = ("box",)

    box: dict[str, tuple[float, float]] = {}
    """The range `[lower, upper]` of each parameter to train on. If omitted, the model's own choice."""
    seed: int = Field(default=0, ge=0)
    """The seed of the training."""

    def check(self, study: Study) -> None:
        super().check(study)
        model = self.declaration()
        if model.train is None:
            raise InputError(f"{self.model} has no solver that is trained")
        with at("box"):
            for name, (lower, upper) in self.box.items():
                for end in (lower, upper):
                    model.parameter(name).check(end)
                if lower >= upper:
                    raise InputError(f"the range of {name} must rise, but goes from {lower} to {upper}")
