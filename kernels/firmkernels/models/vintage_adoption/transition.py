"""The path after a surprise change in parameters, with its welfare."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from firmkernels.models.vintage_adoption import year as y
from firmkernels.models.vintage_adoption.episode import Episode
from firmkernels.models.vintage_adoption.equilibrium import Economy, check_policy, price_taking, steady_state
from firmkernels.models.vintage_adoption.moments import productivity
from firmkernels.models.vintage_adoption.parameters import PARAMETERS
from firmkernels.numerics.fake_news import JacobianCache
from firmkernels.numerics.path_solver import solve_path
from firmkernels.numerics.paths import UNSETTLED, Path, Problem, change_has_settled
from firmkernels.numerics.welfare import welfare_gain
from firmkernels.protocol import Change, Point, Solution, Unsolved

FREE_ENTRY = (
    "entry uses no resources, which can reverse the sign of welfare_gain; compare with entry_cost_in_goods"
)
NO_WELFARE = "welfare_gain is undefined when preferences or trend growth change, or growth is endogenous"
# These set the states, the accounts or the trend by which goods are divided.
STRUCTURE = ("n_vintages", "trend_in_capital", "entry_cost_in_goods", "alpha", "returns_to_scale")
INCOMPARABLE = {"beta", "labor_disutility", "inverse_frisch", "reference_employment", "frontier_growth"}
_JACOBIANS = JacobianCache(radius=0.05)


def transition(base: Point, target: Point, change: Change, keep: frozenset[str] = frozenset()) -> Solution:
    """Both ends use the target's settings."""
    try:
        reform = Reform({**target, **{item.name: base[item.name] for item in PARAMETERS}}, target, change)
        episode, path = reform.solve()
    except Unsolved as failure:
        return Solution(failure.status, message=failure.message)
    series = episode.series(path)
    values: dict[str, Any] = {f"{name}_path": each for name, each in series.items()}
    values["welfare_gain"], warning = reform.welfare(series, episode.new)
    if "distribution_path" in keep:
        present = np.array(path.masses[:-1])
        present[:, 0, 0] = series["entrants"]
        active = present * [policy[y.SURVIVAL] for policy in path.policies]
        values["distribution_path"] = active / series["firm_mass"][:, None, None]
        values["productivity_path"] = productivity(path.inputs)
    return Solution("ok", path.error, values, warning=warning)


class Reform:
    """A change, and the episodes of any share of it."""

    def __init__(self, base: Point, target: Point, change: Change) -> None:
        self.base, self.change, self.fixed = base, change, change.prices == "fixed"
        self.moves = {name: target[name] - value for name, value in base.items() if target[name] != value}
        self._check(target)
        try:
            self.old = _steady(tuple(base.items()))
        except Unsolved as failure:
            raise Unsolved(failure.status, f"before the change, {failure.message}") from None

    def solve(self) -> tuple[Episode, Path]:
        episode = self._episode(1.0)
        kind = (episode.years, episode.endogenous, self.fixed, self.base["n_vintages"])
        place = np.arcsinh([*episode.steady, *episode.new.row[: y.LADDER]])
        jacobians = _JACOBIANS.near(kind, place, episode.jacobian)
        path = solve_path(episode.problem(), jacobians, self._problem, 10 * self.base["tolerance"])
        if path.failure:
            raise Unsolved("not_converged", path.failure)
        return episode, path

    def welfare(self, series: dict[str, np.ndarray], new: Economy) -> tuple[float, str]:
        """The gain and its warning. The new steady state is the tail of the sum."""
        base, old = self.base, self.old
        if self.fixed:
            return math.nan, ""
        faster_for_ever = "frontier_shock" in self.moves and self.change.final_weight
        if INCOMPARABLE & self.moves.keys() or base["innovation_step"] or faster_for_ever:
            return math.nan, NO_WELFARE
        trend, power = series["trend"], 1 + base["inverse_frisch"]
        consumption = np.append(series["consumption"] * trend, new.consumption * trend[-1])
        labour = np.append(series["employment"] + series["research_employment"], new.totals[y.LABOUR])
        reference = base["reference_employment"]
        extra_work = (labour / reference) ** power - (old.totals[y.LABOUR] / reference) ** power
        gap = (
            np.log(consumption / old.consumption) - base["labor_disutility"] * reference * extra_work / power
        )
        return welfare_gain(gap, base["beta"], 1.0), "" if base["entry_cost_in_goods"] else FREE_ENTRY

    def _episode(self, share: float) -> Episode:
        new, final = self.old, share * self.change.final_weight
        if final and self.moves:
            point = {**self.base, **self._moved(final)}
            new = price_taking(point, self.old) if self.fixed else steady_state(point)
        weights = share * np.array(self.change.weights(self.change.years))
        return Episode(self.old, new, self.change.years, self._moved(weights), self.fixed)

    def _problem(self, share: float) -> Problem | None:
        try:
            return self._episode(share).problem()
        except Unsolved:
            return None

    def _moved(self, weight: Any) -> dict[str, Any]:
        return {name: self.base[name] + weight * move for name, move in self.moves.items()}

    def _check(self, target: Point) -> None:
        if not change_has_settled(self.change):
            raise Unsolved("not_converged", UNSETTLED)
        if target["normalise"] or target["hold"] != "nothing":
            raise Unsolved("invalid", "a path cannot use normalise or hold; for fixed prices, set prices")
        for name in STRUCTURE:
            if name in self.moves:
                raise Unsolved("invalid", f"{name} cannot change along a path; set it in the base")
        for weight in {*self.change.weights(self.change.years), 1.0}:
            moved = self._moved(weight)
            if not all(item.contains(moved[item.name]) for item in PARAMETERS if item.name in moved):
                raise Unsolved("invalid", "the path takes a parameter outside its range")
            check_policy({**self.base, **moved})
        if bool(target["innovation_step"]) != bool(self.base["innovation_step"]):
            raise Unsolved("invalid", "growth must be endogenous at both ends of a path, or at neither")


@lru_cache(maxsize=8)
def _steady(items: tuple[tuple[str, Any], ...]) -> Economy:
    """A sweep's points all start from one base."""
    return steady_state(dict(items))
