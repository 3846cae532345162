"""The path from one balanced growth path to another, as a problem in sequence space.

The unknowns of year t are log Gz_t, log K_(t+1) and, unless prices are fixed, log R_t and then L_(t+1) or the
log wage. The measure's nodes move with each year's payout threshold, so the two ends are exactly the paths
that `solve` finds.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from firmkernels.models.pecking_order.distribution import ETA, RD, SALES, K, Y, entrant_sizes, make_moves
from firmkernels.models.pecking_order.economy import entrant_scale, idea_value
from firmkernels.models.pecking_order.equilibrium import ENTRANT_NODES, Constrained
from firmkernels.models.pecking_order.parameters import PARAMETERS
from firmkernels.models.pecking_order.planner import valued_entrant_output, valued_flows
from firmkernels.models.pecking_order.steps import REFINEMENTS, step_back, step_forward
from firmkernels.models.pecking_order.year import CHANCE, YIELD, Year, make_draws, make_year, profit_scale
from firmkernels.numerics.fake_news import Jacobian, fake_news
from firmkernels.numerics.lotteries import pull
from firmkernels.numerics.paths import Problem, lag, lead
from firmkernels.numerics.shocks import even_normal
from firmkernels.protocol import Point

GROWTH, CAPITAL, RATE, EXTRA = range(4)  # columns of the unknowns
VALUED_OUTPUT, VALUED_RD, VALUED_ENTRANTS = range(SALES + 1, SALES + 4)  # the planner's further outputs
MARGIN = Year._fields.index("margin")


class Choices(NamedTuple):
    policy: np.ndarray
    draws: np.ndarray
    firm: np.ndarray
    later: np.ndarray


class Aggregates(NamedTuple):
    """Aggregates by year, in units of that year's Z."""

    factor: np.ndarray  # 1 + g
    capital: np.ndarray
    output: np.ndarray
    investment: np.ndarray
    rd: np.ndarray
    consumption: np.ndarray
    wage: np.ndarray
    hours: np.ndarray


class Episode:
    """From `old` to `new`, with the parameters in `moving` given year by year."""

    def __init__(
        self, old: Constrained, new: Constrained, years: int, moving: Mapping[str, np.ndarray], fixed: bool
    ) -> None:
        self.old, self.new, self.fixed, self.years = old, new, fixed, years
        self.now: dict[str, Any] = {**new.point, **moving}
        self.later = self.now | {name: lead(path, new.point[name]) for name, path in moving.items()}
        self.labour = old.point["labour_share"] > 0
        self.planner = not fixed and (old.point["planner"] or new.point["planner"])
        self.entrant_rule = even_normal(ENTRANT_NODES)
        steady = [np.log(new.year.growth_z), np.log(new.accounts.capital), np.log(new.year.gross_rate)]
        extra = [new.accounts.shadow] if self.planner else [np.log(new.accounts.wage)] if self.labour else []
        self.steady = np.array(steady[:RATE] if fixed else steady + extra)
        self.final_valued_rd = new.valued()[1] / (1 - new.year.exit_now) if self.planner else 0.0
        self._inherit(self.now | {name: path[0] for name, path in moving.items()})

    def problem(self) -> Problem:
        steps = (self.opening, self.inputs, self.backward, self.forward, self.residuals)
        return Problem(self.years, self.steady, self.new.firm, *steps)

    def _inherit(self, first: Point) -> None:
        """Last year's choices and shocks stand, but year 0's parameters value them."""
        old = self.old
        priced = make_year(old.point, first, old.year.growth_z, 1.0, 0.0, 0.0, 1.0)
        year = old.year._replace(margin=priced.margin, resale=priced.resale, alpha=priced.alpha)
        self.first_year, self.first_row = year, np.array(year)
        self.first_draws = make_draws(year, old.rule)
        policy = self.first_policy = old.policy.copy()
        policy[Y] = policy[K] ** year.alpha
        failure, success = (self.first_draws[YIELD] * self.first_draws[CHANCE]).reshape(2, -1).sum(axis=1)
        sales = old.mass @ (policy[Y] * (failure + policy[ETA] * (success - failure)))
        self.first_scale = (1 - year.exit_now) * sales / (1 + old.accounts.growth) + entrant_scale(year)

    def opening(self, firm: np.ndarray, row: np.ndarray) -> np.ndarray:
        first = self.first_row.copy()
        first[MARGIN] *= row[-1]
        return step_forward(
            self.old.mass, self.first_policy, self.first_draws, firm, first, self.entrant_rule
        )[0]

    def wages(self, u: np.ndarray) -> np.ndarray:
        moves = self.labour and not self.fixed
        return np.exp(u[:, EXTRA]) if moves else np.full(self.years, self.old.accounts.wage)

    def dated(self, u: np.ndarray) -> Year:
        """Every year at once: the fields are arrays, or numbers where nothing moves."""
        old = self.old.year
        rate = old.gross_rate if self.fixed else np.exp(u[:, RATE])
        shadow = u[:, EXTRA] if self.planner else old.shadow
        wage = lead(self.wages(u), self.new.accounts.wage)
        year = make_year(
            self.now, self.later, np.exp(u[:, GROWTH]), rate, np.exp(u[:, CAPITAL]), shadow, wage
        )
        return year._replace(trend=old.trend) if self.fixed and self.now["hold_spillover"] else year

    def inputs(self, u: np.ndarray) -> np.ndarray:
        """A `Year`, then this year's own profit scale, which only the opening needs."""
        columns = (*self.dated(u), profit_scale(self.now, self.wages(u)))
        rows = np.empty((self.years, len(columns)))
        for j, column in enumerate(columns):
            rows[:, j] = column
        return rows

    def backward(self, later: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, Choices]:
        new = self.new
        firm, policy, draws = step_back(later, row, new.rule, new.layout, len(new.mass), REFINEMENTS)
        return firm, Choices(policy, draws, firm, later)

    def forward(self, mass: np.ndarray, choices: Choices, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        policy, draws, firm, later = choices
        arrived, means = step_forward(mass, policy, draws, later, row, self.entrant_rule)
        if self.planner:
            year = Year(*row[:-1].tolist())
            entrants = valued_entrant_output(
                later, year, entrant_sizes(year, self.entrant_rule), year.entrant_mean
            )
            means = np.concatenate([means, valued_flows(policy, firm, later, year, draws) @ mass, [entrants]])
        return arrived, means

    def series(self, u: np.ndarray, means: np.ndarray, year: Year) -> Aggregates:
        survival, factor, wage = 1 - year.exit_now, year.growth_z * year.trend, self.wages(u)
        next_capital = np.exp(u[:, CAPITAL])
        capital = lag(next_capital, self.old.accounts.capital)
        output, bill = self.production(means, year, wage)
        investment = np.multiply(factor, next_capital) - (1 - self.now["delta"]) * capital
        rd = survival * means[:, RD]
        consumption = output - investment - rd
        return Aggregates(np.asarray(factor), capital, output, investment, rd, consumption, wage, bill / wage)

    def production(self, means: np.ndarray, year: Year, wage: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Output and the wage bill."""
        surviving = (1 - year.exit_now) * means[:, SALES] / (year.growth_z * year.trend)
        scale, share = lag(surviving + entrant_scale(year), self.first_scale), self.now["labour_share"]
        output = scale * profit_scale(self.now, wage) / (1 - share)
        return output, share * output

    def social_prices(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The wage and the gross rate by which firms decide."""
        return self.wages(u), self.dated(u).gross_rate * np.ones(self.years)

    def log_growth(self, success: np.ndarray) -> np.ndarray:
        return np.asarray(self.now["sigma_eps"] ** 2 / 2 + np.log1p(np.expm1(self.now["step"]) * success))

    def residuals(self, u: np.ndarray, means: np.ndarray) -> np.ndarray:
        now, year, final = self.now, self.dated(u), self.new.accounts
        series, survival = self.series(u, means, year), 1 - year.exit_now
        errors = np.empty(u.shape)
        errors[:, GROWTH] = self.log_growth(means[:, ETA]) - u[:, GROWTH]
        bought = survival * means[:, K] / series.factor + year.exit_now * year.entrant_mean
        errors[:, CAPITAL] = np.log(bought) - u[:, CAPITAL]
        if self.fixed:
            return errors
        # Linear in consumption, which a trial path can make negative.
        wanted = series.consumption * (now["beta"] * year.gross_rate) ** now["eis"]
        errors[:, RATE] = (
            series.factor * lead(series.consumption, final.consumption) - wanted
        ) / final.output
        errors[:, EXTRA:] = self.further_errors(u, means, year, series)
        return errors

    def further_errors(self, u: np.ndarray, means: np.ndarray, year: Year, series: Aggregates) -> np.ndarray:
        """The columns from EXTRA on."""
        if not self.planner:
            return self.labour_error(series)[:, None] if self.labour else u[:, EXTRA:]
        surviving = (1 - year.exit_now) * means[:, VALUED_OUTPUT] / series.factor
        output = surviving + year.exit_now * means[:, VALUED_ENTRANTS]
        return self.shadow_error(u, year, output, means[:, VALUED_RD])[:, None]

    def shadow_error(self, u: np.ndarray, year: Year, next_output: np.ndarray, rd: np.ndarray) -> np.ndarray:
        """From next year's output and continuing firms' mean R&D this year, both at the value of cash."""
        next_rd = (1 - year.exit_next) * lead(rd, self.final_valued_rd)
        ideas = idea_value(self.later | {"spillover": self.now["spillover"]}, next_output, next_rd)
        return np.asarray(self.now["planner"] * ideas - u[:, EXTRA])

    def labour_error(self, series: Aggregates) -> np.ndarray:
        consumption = np.maximum(series.consumption, 1e-3 * self.new.accounts.consumption)
        effort = series.hours / self.now["labour_supply"]
        return np.asarray(np.log(effort) + self.now["frisch"] * np.log(consumption / series.wage))

    def at_rest(self) -> "Episode":
        """The same equations for an economy that is in the final state already."""
        new = self.new
        rest = type(self)(new, new, self.years, {}, self.fixed)
        if self.planner and not rest.planner:  # the planner leaves: keep L as an unknown, at 0
            rest.planner, rest.steady = True, self.steady
        return rest

    def neighbourhood(self) -> tuple[tuple[Any, ...], list[float]]:
        new = self.new
        place = [new.accounts.growth, *(new.point[item.name] / 20 for item in PARAMETERS)]
        switches = ("hold_spillover", "entrants_in_levels", "growth_by_heads", "resale_at_cost")
        return (self.planner, self.labour, len(self.steady), *(new.point[name] for name in switches)), place

    def jacobian(self) -> Jacobian:
        new = self.new
        weights = new.policy[: SALES + 1]
        if self.planner:
            valued = valued_flows(new.policy, new.firm, new.firm, new.year, new.draws)
            weights = np.vstack([weights, valued, np.zeros(len(new.mass))])
        to, flow = make_moves(new.policy, new.year, new.draws, new.firm, True)
        flow /= new.year.growth_z
        return fake_news(self.at_rest().problem(), weights, lambda values: pull(values, to, flow))
