"""One model's part in a comparison: the points that it needs, and the effects that they give."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from firmkernels.errors import InputError
from firmkernels.protocol import Change, Outcome
from firmkernels.replication import drawn_points
from firmsweep.core.economy import EconomySpec, Uncertainty
from firmsweep.core.registry import portable
from firmsweep.core.spec import Study
from firmsweep.engine.draws import Solve, draw_bases
from firmsweep.engine.points import BASE, Points
from firmsweep.engine.solved import Solved
from firmsweep.engine.solving import Work
from firmsweep.stages.comparisons.spec import ComparisonSpec


class Case:
    """Arrays run over (base, value): the central base first, then its draws."""

    def __init__(self, spec: ComparisonSpec, economy: EconomySpec, study: Study, solve: Solve) -> None:
        self.model, central = economy.declaration(), economy.point(study)
        drawn, self.band = _draws(spec, economy, study, solve)
        bases = [central, *drawn_points(central, drawn)]
        lever = self.model.levers[spec.lever]
        targets = [
            base | self.model.checked(lever.apply(base, value)) for base in bases for value in spec.values
        ]
        self._shape = (len(bases), len(spec.values))
        steady = Work(portable(economy.model))
        self.designs = {"steady": (steady, _listed([*bases, *targets]))}
        if any(map(self.uses_path, self.model.outcomes.values())):
            starts = (base for base in bases for _ in spec.values)
            rows = [
                end | {BASE + k: v for k, v in start.items()}
                for start, end in zip(starts, targets, strict=True)
            ]
            self.designs["path"] = (Work(steady.model, change=Change(self.model.years)), _listed(rows))

    def uses_path(self, outcome: Outcome) -> bool:
        return any(item.name == outcome.result for item in self.model.path_results)

    def effect(self, outcome: Outcome, solved: dict[str, Solved]) -> tuple[np.ndarray, list[str], list[str]]:
        """The effect for every base and value; and for the central base, each value's status and remark."""
        bases, values = self._shape
        source = solved["path" if self.uses_path(outcome) else "steady"]
        first = 0 if self.uses_path(outcome) else bases
        effect = source[outcome.result][first:].reshape(self._shape)
        central = np.arange(first, first + values)
        if outcome.effect != "level":
            before = solved["steady"][outcome.result][:bases, None]
            with np.errstate(divide="ignore", invalid="ignore"):
                effect = effect - before if outcome.effect == "difference" else effect / before - 1
            if not solved["steady"].ok(np.array([0]))[0]:
                source, central = solved["steady"], np.zeros(values, int)
        remarks = source.take("message", central) + source.take("warning", central)
        return (
            np.where(np.isfinite(effect), effect, np.nan),
            source.take("status", central).tolist(),
            remarks.tolist(),
        )


def _draws(
    spec: ComparisonSpec, economy: EconomySpec, study: Study, solve: Solve
) -> tuple[dict[str, Any], str]:
    """Drawn parameters, and what they stand for."""
    if not spec.draws:
        return {}, "none"
    source: Any = "calibration" if economy.base in study.section("calibrations") else "rounding"
    try:
        drawn = draw_bases(
            Uncertainty(source=source, draws=spec.draws, seed=spec.seed), economy, study, solve
        ).columns
    except InputError as error:
        return {}, f"none, as {error}"
    what = "the calibration's covariance of" if source == "calibration" else "the printed rounding of"
    band = f"{what} {', '.join(drawn)}" if drawn else "none, as no parameter stands at a printed value"
    return drawn, band


def _listed(rows: Sequence[dict[str, Any]]) -> Points:
    return Points({}, {"point": {name: np.array([row[name] for row in rows]) for name in rows[0]}})
