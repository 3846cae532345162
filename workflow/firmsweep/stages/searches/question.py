"""One search, asked of one base in each economy: the central bases, or one draw of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from firmkernels.errors import InputError
from firmkernels.protocol import Point
from firmsweep.core.levers import applied
from firmsweep.core.policy import effect_of
from firmsweep.engine.lockstep import Ask
from firmsweep.stages.searches.economies import Answer, Request
from firmsweep.stages.searches.line import Line
from firmsweep.stages.searches.mix import BINDING, BREACH, Mix, Policy, Score
from firmsweep.stages.searches.spec import SearchSpec


class Question:
    """After `run`, its attributes hold the answer. A trial is a list of Answers, one for each economy."""

    def __init__(self, spec: SearchSpec, bases: Mapping[str, Point], other_base: Point | None = None) -> None:
        self.spec, self.bases, self.other_base = spec, bases, other_base
        self.models = {label: economy.declaration() for label, economy in spec.economies.items()}
        self.measures = {label: spec.measures(model) for label, model in self.models.items()}
        self.tried: dict[Policy, list[Answer]] = {}
        self.policy: Policy | None = None
        self.outcome, self.target = "failed", math.nan
        self.other: Answer | None = None  # the economy that sets a target
        self.rivals: list[Policy] = []  # further roots, or the tops of other hills
        self.on_bounds = np.zeros(len(spec.vary), bool)

    def run(self, ask: Ask, starts: Sequence[Policy] = ()) -> "Question":
        """With `starts`, a mix is climbed from those, without a scan."""
        self._ask = ask
        self._plain_baseline = ask([Request(label, base, base) for label, base in self.bases.items()])
        self.baseline = list(map(self._measured, self.bases, self._plain_baseline))
        if self.spec.is_line:
            self._along_line()
        else:
            mix = Mix(self._scores, np.array(list(self.spec.vary.values())), self.spec.precision)
            self.policy, self.outcome = mix.best(starts or mix.scan(self.spec.scan_size, self.spec.starts))
            self.rivals = mix.ends
            self.on_bounds = mix.on_bounds(self.policy) if self.policy else self.on_bounds
        return self

    @property
    def solution(self) -> list[Answer]:
        return self.tried[self.policy] if self.policy else [Answer("", "", {})] * len(self.bases)

    @property
    def gain(self) -> float:
        return self.objective(self.solution) - self.objective(self.baseline)

    def objective(self, trial: list[Answer]) -> float:
        """In its own units: the worst over the economies, or their mean."""
        return float(self._sign * self._gains(trial).min())

    def point_under(self, policy: Policy, label: str) -> Point:
        changes = {**self.spec.alongside, **dict(zip(self.spec.vary, policy, strict=True))}
        return applied(self.models[label], self.bases[label], changes)

    def allows(self, trial: list[Answer]) -> bool:
        return bool((self._margins(trial) >= -BREACH).all())

    def binds(self) -> np.ndarray:
        """By limit and economy."""
        return np.asarray(self._margins(self.solution) < BINDING)

    @property
    def _sign(self) -> int:
        return -1 if self.spec.minimise else 1

    def _along_line(self) -> None:
        spec = self.spec
        ((lever, bounds),) = spec.vary.items()
        if spec.goal and not math.isfinite(self._set_target()):
            return

        def objective(values: Sequence[float]) -> list[float]:
            trials = self._trials([(value,) for value in values])
            return [self._gains(trial)[0] - (self.target if spec.goal else 0.0) for trial in trials]

        line = Line(objective, bounds, spec.scan, spec.precision)
        if spec.goal:
            roots, self.outcome = line.roots()
            (today,) = (base.get(lever, 0.0) for base in self.bases.values())
            value, self.rivals = (
                min(roots, key=lambda root: abs(root - today), default=math.nan),
                [(root,) for root in roots],
            )
        else:
            value, self.outcome = line.maximum()
        self.policy = None if math.isnan(value) else (float(value),)
        self.on_bounds[:] = value in bounds

    def _set_target(self) -> float:
        goal = self.spec.goal
        assert goal is not None
        if goal.value is not None:
            self.target = goal.value
        else:
            ((label, base),) = self.bases.items()
            (answer,) = self._ask(
                [Request(label, base, applied(self.models[label], self.other_base or base, goal.set))]
            )
            self.other = self._measured(label, answer)
            self.target = self.other[self.spec.target_measure]
        return self.target

    def _trials(self, policies: Sequence[Policy]) -> list[list[Answer]]:
        requests, answers = {}, {}
        for policy in policies:
            for label, base in self.bases.items():
                try:
                    requests[policy, label] = Request(label, base, self.point_under(policy, label))
                except InputError:  # each range was checked alone, but instruments can combine to leave one
                    answers[policy, label] = Answer(
                        "invalid", "the policy takes a parameter out of its range", {}
                    )
        answers.update(zip(requests, self._ask(list(requests.values())), strict=True))
        for policy in policies:
            self.tried[policy] = [self._measured(label, answers[policy, label]) for label in self.bases]
        return [self.tried[policy] for policy in policies]

    def _measured(self, label: str, answer: Answer) -> Answer:
        """With each measure among its values, under the name that the search gives it."""
        before = self._plain_baseline[list(self.bases).index(label)]
        with np.errstate(all="ignore"):
            measured = {
                name: float(effect_of(item, np.float64(answer[item.result]), before[item.result]))
                for name, item in self.measures[label].items()
            }
        return replace(answer, values=answer.values | measured)

    def _scores(self, policies: Sequence[Policy]) -> list[Score]:
        return [Score(self._gains(trial), self._margins(trial).ravel()) for trial in self._trials(policies)]

    def _gains(self, trial: list[Answer]) -> np.ndarray:
        gains = self._sign * np.array([answer[self.spec.aim] for answer in trial])
        return gains.mean(keepdims=True) if self.spec.across == "mean" else gains

    def _margins(self, trial: list[Answer]) -> np.ndarray:
        """By limit and economy, over a yardstick: the limit itself, or for a limit of 0 the base's value or 1%."""
        margins = np.empty((len(self.spec.limits), len(trial)))
        for row, (name, side, limit) in zip(margins, self.spec.limits, strict=True):
            values, before = (
                np.array([answer[name] for answer in answers]) for answers in (trial, self.baseline)
            )
            yardstick = abs(limit) or np.where(np.abs(before) > 1e-6, np.abs(before), 0.01)
            row[:] = (limit - values if side == "max" else values - limit) / yardstick
        return margins
