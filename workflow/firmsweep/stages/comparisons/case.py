"""One model's part in a comparison: the points that it needs, and the effects that they give."""

from typing import Any, NamedTuple

import numpy as np

from firmkernels.errors import InputError
from firmkernels.policies import REFINEMENTS
from firmkernels.protocol import Change, Outcome, Point
from firmkernels.replication import drawn_points
from firmsweep.core.economy import Uncertainty
from firmsweep.core.policy import TWO_GRIDS, effect_of, rescaling_warning
from firmsweep.core.registry import portable
from firmsweep.core.spec import Study, at
from firmsweep.engine.draws import draw_bases
from firmsweep.engine.engine import Engine
from firmsweep.engine.lockstep import Ask
from firmsweep.engine.points import Points, listed
from firmsweep.engine.solved import Solved
from firmsweep.engine.solving import Work
from firmsweep.stages.comparisons.budgets import sizes_that_cost
from firmsweep.stages.comparisons.spec import COST, Compared, ComparisonSpec


class Effect(NamedTuple):
    values: np.ndarray  # by base and size
    status: list[str]  # of the central base, by size
    remark: list[str]


class Case:
    """Arrays run over (base, size): the central base first, then its draws."""

    def __init__(self, spec: ComparisonSpec, label: str, study: Study, engine: Engine) -> None:
        self.spec, self.label, self.engine = spec, label, engine
        economy = spec.economies[label]
        self.model, self.work, self.draws = (
            economy.declaration(),
            Work(portable(economy.model)),
            spec.draws_of(economy),
        )
        drawn, self.band = self._drawn(economy, study)
        self.bases = [central := economy.point(study), *drawn_points(central, drawn)]
        self.solved: list[Solved] = []
        has_path = any(map(self.uses_path, self.model.outcomes.values()))
        self._path_work = (
            Work(self.work.model, change=Change(economy.years or self.model.years)) if has_path else None
        )

    def solve(self, ask: Ask) -> None:
        """`ask` solves designs, together with those of the other models."""
        self._ask = ask
        self._before = self._solve(self.work, listed(self.bases))
        sizes = np.tile(self.spec.sizes, (len(self.bases), 1))
        self.sizes = (
            sizes_that_cost(sizes.ravel(), self._cost).reshape(sizes.shape) if self.spec.budgets else sizes
        )
        starts = [base for base in self.bases for _ in self.spec.sizes]
        with at(self.label, self.spec.lever):
            # Where no size was found, the base stands in, and `effect` blanks it.
            targets = list(map(self._target, starts, np.nan_to_num(self.sizes).ravel().tolist()))
        self._is_idle = (self.sizes[0] != 0) & [
            target == self.bases[0] for target in targets[: sizes.shape[1]]
        ]
        self._after = self._solve(self.work, listed(targets))
        self._path = self._solve(self._path_work, listed(targets, starts)) if self._path_work else self._after

    def uses_path(self, outcome: Outcome) -> bool:
        return any(item.name == outcome.result for item in self.model.path_results)

    def effect(self, outcome: Outcome) -> Effect:
        source, central = (
            self._path if self.uses_path(outcome) else self._after,
            np.arange(self.sizes.shape[1]),
        )
        before = np.nan if self.uses_path(outcome) else self._before[outcome.result][:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            values = effect_of(outcome, source[outcome.result].reshape(self.sizes.shape), before)
        status, remark = (
            source.take("status", central),
            source.take("message", central) + source.take("warning", central),
        )
        unreached = np.isnan(self.sizes[0])
        status[unreached], remark[unreached] = (
            "not_reached",
            f"no size of {self.spec.lever} that solves costs this much",
        )
        first = np.zeros(1, int)
        if not self._before.ok(first)[0] and (outcome.effect != "level" or self.spec.budgets):
            status[:], remark[:] = self._before.take("status", first), self._before.take("message", first)
        elif (doubt := self._before.take("warning", first)[0]) and outcome.effect != "level":
            remark[remark == ""] = f"without the policy, {doubt}"
        if outcome.effect != "level" and REFINEMENTS.name in self._after.results:
            apart = (
                np.abs(self._after.take(REFINEMENTS.name, central) - self._before[REFINEMENTS.name][0]) > 0
            )
            remark[apart & (remark == "")] = f"without the policy, {TWO_GRIDS}"
        if text := rescaling_warning(self.model, self.bases[0]):
            remark[status == "ok"] = [f"{own}; {text}" if own else text for own in remark[status == "ok"]]
        idle = f"{self.spec.lever} changes nothing at this base, as where there is no limit to move: choose another"
        remark[self._is_idle & (status == "ok")] = idle
        return Effect(
            np.where(np.isfinite(values + self.sizes), values, np.nan), status.tolist(), remark.tolist()
        )

    def _target(self, base: Point, size: float) -> dict[str, Any]:
        return {**base, **self.model.checked(self.model.levers[self.spec.lever].apply(base, size))}

    def _cost(self, rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        bases, targets = rows // len(self.spec.sizes), {}
        before, costs = self._before[COST][bases], np.full(rows.size, np.nan)
        for place in np.flatnonzero(np.isfinite(before)).tolist():
            try:
                targets[place] = self._target(self.bases[bases[place]], float(sizes[place]))
            except InputError:
                continue  # past the lever's range, which is one more way to fail
        if targets:
            costs[list(targets)] = self._solve(self.work, listed(list(targets.values())))[COST]
        return np.asarray(costs - before)

    def _solve(self, work: Work, points: Points) -> Solved:
        self.solved += self._ask([(work, points)])
        return self.solved[-1]

    def _drawn(self, economy: Compared, study: Study) -> tuple[dict[str, Any], str]:
        """Drawn parameters, and what they stand for."""
        if not self.draws:
            return {}, "none"
        source: Any = "calibration" if economy.is_calibrated(study) else "rounding"
        asked = Uncertainty(source=source, draws=self.draws, seed=self.spec.seed)
        try:
            drawn = draw_bases(asked, economy, study, self.engine.solve).columns
        except InputError as error:
            return {}, f"none, as {error}"
        what = "the calibration's covariance of" if source == "calibration" else "the printed rounding of"
        return (
            drawn,
            f"{what} {', '.join(drawn)}" if drawn else "none, as no parameter stands at a printed value",
        )
