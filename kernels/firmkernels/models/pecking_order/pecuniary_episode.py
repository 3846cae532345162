"""A path with appendix F's planner at either end, or with the plain planner and labour, whose wedges are zero.

The unknowns go on after L with log phi, the log wage and the markdown; `pecuniary` has their equations. Hiring
depends on where a firm comes from, so the state is the measure followed by what this year's hiring yields.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from firmkernels.models.pecking_order.distribution import SALES, add_entrants, entrant_sizes, make_policy
from firmkernels.models.pecking_order.episode import EXTRA, VALUED_RD, Aggregates, Choices, Episode
from firmkernels.models.pecking_order.equilibrium import Constrained
from firmkernels.models.pecking_order.firm import backward
from firmkernels.models.pecking_order.pecuniary import (
    BILL,
    OUTPUT,
    VALUED_BILL,
    VALUED_OUTPUT,
    YIELDS,
    Pecuniary,
    entrants_hiring,
    landings,
    markdown_at,
    valued_choices,
)
from firmkernels.models.pecking_order.steps import REFINEMENTS
from firmkernels.models.pecking_order.year import Wedges, Year, make_draws
from firmkernels.numerics.fake_news import Jacobian, fake_news
from firmkernels.numerics.lotteries import pull, push
from firmkernels.numerics.paths import Problem, lag, lead

PHI, WAGE, MARKDOWN = range(EXTRA + 1, EXTRA + 4)  # columns of the unknowns
VALUED_DEBT = VALUED_RD - 1  # a column of the outputs, which end with the yields
# A row of inputs: a Year, its Wedges, this year's own Wedges for the opening, and the profit scale.
_YEAR = len(Year._fields)
_NEXT, _NOW = slice(_YEAR, _YEAR + 3), slice(_YEAR + 3, _YEAR + 6)


class PecuniaryEpisode(Episode):
    def __init__(
        self, old: Constrained, new: Constrained, years: int, moving: Mapping[str, np.ndarray], fixed: bool
    ) -> None:
        super().__init__(old, new, years, moving, fixed)
        phi = new.phi() if isinstance(new, Pecuniary) else 1.0
        prices = [new.accounts.shadow, np.log(phi), np.log(new.accounts.wage), new.markdown]
        self.planner, self.steady = True, np.append(self.steady[:EXTRA], prices)
        self.final_valued_output, valued_rd = new.valued()
        self.final_valued_rd = valued_rd / (1 - new.year.exit_now)
        # A planner who was there already keeps last year's promise. A new one has made none.
        self.promise = 0.0
        if isinstance(old, Pecuniary):
            self.promise = old.phi() * old.valued_debt / (1 + old.accounts.growth)

    def problem(self) -> Problem:
        return replace(super().problem(), is_costly=True)

    def wages(self, u: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(u[:, WAGE]))

    def social_prices(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.wages(u) * (1 + u[:, MARKDOWN]), self.dated(u).gross_rate / self._patience(u)

    def inputs(self, u: np.ndarray) -> np.ndarray:
        rows, markdown = super().inputs(u), u[:, MARKDOWN]
        later = (lead(markdown, self.new.markdown), self.later["labour_share"], self._patience(u))
        wedges = np.broadcast_arrays(*later, markdown, self.now["labour_share"], 1.0)
        return np.column_stack([rows[:, :-1], *wedges, rows[:, -1]])

    def opening(self, firm: np.ndarray, row: np.ndarray) -> np.ndarray:
        margin, exit_rate = float(self.first_year.margin * row[-1]), _read(row)[0].exit_now
        first = self.first_year._replace(margin=margin, exit_next=exit_rate)
        choices = Choices(self.first_policy, self.first_draws, self.old.firm, firm)
        return self._moved(self.old.mass, choices, first, Wedges(*row[_NOW].tolist()))

    def backward(self, later: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, Choices]:
        (year, wedges), new = _read(row), self.new
        draws, firm = make_draws(year, new.rule), np.empty(later.shape)
        backward(later, year, wedges, draws, new.layout, REFINEMENTS, firm)
        return firm, Choices(make_policy(firm, year, draws, len(new.mass)), draws, firm, later)

    def forward(self, mass: np.ndarray, choices: Choices, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        firms = mass[:-YIELDS]
        means = _by_node(choices.policy, choices.firm) @ firms
        return self._moved(firms, choices, *_read(row)), np.append(means, mass[-YIELDS:])

    def production(self, means: np.ndarray, year: Year, wage: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return means[:, OUTPUT - YIELDS], means[:, BILL - YIELDS]

    def further_errors(self, u: np.ndarray, means: np.ndarray, year: Year, series: Aggregates) -> np.ndarray:
        now, yields, phi = self.now, means[:, -YIELDS:].T, np.exp(u[:, PHI])
        next_output = lead(yields[VALUED_OUTPUT], self.final_valued_output)
        ideas = self.shadow_error(u, year, next_output, means[:, VALUED_RD]) / self.new.accounts.output
        debt = (1 - year.exit_now) * means[:, VALUED_DEBT]
        strain = phi * (yields[VALUED_BILL] - debt / year.gross_rate) + lag(
            phi * debt / series.factor, self.promise
        )
        goods = (1 - phi) * series.consumption - now["pecuniary"] * strain / now["eis"]
        labour, markdown = -u[:, WAGE], -u[:, MARKDOWN]
        if self.labour:
            labour = self.labour_error(series)
            if np.any(now["pecuniary"]):
                markdown += markdown_at(now, phi, now["pecuniary"] * yields[VALUED_BILL], yields[BILL])
        return np.column_stack([ideas, goods / self.new.accounts.output, labour, markdown])

    def jacobian(self) -> Jacobian:
        new = self.new
        by_node = _by_node(new.policy, new.firm)
        weights = np.zeros(np.add(by_node.shape, YIELDS))
        weights[:-YIELDS, :-YIELDS], weights[-YIELDS:, -YIELDS:] = by_node, np.eye(YIELDS)
        wedges = Wedges(new.markdown, new.point["labour_share"], 1.0)
        to, flow, yields = landings(new.policy, new.year, wedges, new.draws, new.firm, True)
        flow /= new.year.growth_z

        def expect(values: np.ndarray) -> np.ndarray:
            expected = pull(values, to, flow) + values[:, -YIELDS:] @ yields
            return np.pad(expected, ((0, 0), (0, YIELDS)))

        return fake_news(self.at_rest().problem(), weights, expect)

    def _patience(self, u: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(lead(u[:, PHI], self.steady[PHI]) - u[:, PHI]))

    def _moved(self, mass: np.ndarray, choices: Choices, year: Year, wedges: Wedges) -> np.ndarray:
        later, arrived = choices.later, np.zeros(len(mass))
        to, flow, yields = landings(choices.policy, year, wedges, choices.draws, later, True)
        push(mass, to, flow / year.growth_z, arrived)
        sizes = entrant_sizes(year, self.entrant_rule)
        sizes, entering = entrants_hiring(later, year, wedges, sizes, year.entrant_mean)
        add_entrants(arrived, year, sizes, year.entrant_mean, later)
        return np.append(arrived, yields @ mass + entering)


def _read(row: np.ndarray) -> tuple[Year, Wedges]:
    return Year(*row[:_YEAR].tolist()), Wedges(*row[_NEXT].tolist())


def _by_node(policy: np.ndarray, firm: np.ndarray) -> np.ndarray:
    """The outputs that are means of this year's choices."""
    rd, debt = valued_choices(policy, firm)
    return np.vstack([policy[: SALES + 1], debt, rd])
