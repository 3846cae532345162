"""A path under `growth_by_heads`. Its state is the weighted measure, followed by the measure of heads."""

import math

import numpy as np

from firmkernels.models.pecking_order.distribution import ETA, SALES, add_entrants, entrant_sizes, make_moves
from firmkernels.models.pecking_order.economy import printed_log_growth
from firmkernels.models.pecking_order.episode import MARGIN, Choices, Episode
from firmkernels.models.pecking_order.year import Year
from firmkernels.numerics.fake_news import Jacobian, fake_news
from firmkernels.numerics.lotteries import pull, push


class HeadsEpisode(Episode):
    """Among its outputs, mean success is over heads."""

    def log_growth(self, success: np.ndarray) -> np.ndarray:
        return np.asarray(printed_log_growth(self.now, success))

    def opening(self, firm: np.ndarray, row: np.ndarray) -> np.ndarray:
        first = self.first_year._replace(margin=float(self.first_row[MARGIN] * row[-1]))
        heads = self._moved(self.old.heads, self.first_policy, self.first_draws, firm, first)
        return np.append(super().opening(firm, row), heads)

    def forward(self, mass: np.ndarray, choices: Choices, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weighted, heads = mass.reshape(2, -1)
        arrived, means = super().forward(weighted, choices, row)
        means[ETA] = choices.policy[ETA] @ heads
        later = self._moved(heads, choices.policy, choices.draws, choices.later, Year(*row[:-1].tolist()))
        return np.append(arrived, later), means

    def jacobian(self) -> Jacobian:
        new, nodes = self.new, len(self.new.mass)
        weights = np.hstack([new.policy[: SALES + 1], np.zeros((SALES + 1, nodes))])
        weights[ETA] = np.roll(weights[ETA], nodes)
        (to, weighted), (_, plain) = (
            make_moves(new.policy, new.year, new.draws, new.firm, is_weighted)
            for is_weighted in (True, False)
        )
        to, flow = np.hstack([to, to + np.uint32(nodes)]), np.hstack([weighted / new.year.growth_z, plain])
        return fake_news(self.at_rest().problem(), weights, lambda values: pull(values, to, flow))

    def _moved(
        self, heads: np.ndarray, policy: np.ndarray, draws: np.ndarray, later: np.ndarray, year: Year
    ) -> np.ndarray:
        arrived = np.zeros(len(heads))
        push(heads, *make_moves(policy, year, draws, later, False), arrived)
        mean = year.entrant_mean * math.exp(year.entrant_sd**2 - self.now["entrant_sd_k"] ** 2)
        add_entrants(arrived, year, entrant_sizes(year, self.entrant_rule), mean, later)
        return arrived
