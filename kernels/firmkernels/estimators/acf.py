"""A value-added production function (Ackerberg, Caves and Frazer 2015; De Loecker 2013).

    y = x'b + omega + noise,    omega = w'g + cubic(last year's omega) + year effect + innovation

Controls count among the x, and are their own instruments.

1. phi is the fit of y on a polynomial in the inputs x and the proxy, with year effects.
2. b makes the innovation of phi - x'b orthogonal to the instruments.
3. g comes from the same regression, with y - x'b on the left.

A firm with weight n counts as n separate firms, which is how the bootstrap draws it n times.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from firmkernels.estimators.acf_columns import demean, monomials, partial_out, polynomial, whitening, within
from firmkernels.estimators.acf_roots import DEGREE, EXACT, newton_roots

_SAME_ROOT = 1e-4
_START_RANGE = (-0.1, 1.5)  # of each elasticity


@dataclass(frozen=True)
class Production:
    """Arrays by row of the first stage, and then by pair of a firm's consecutive years."""

    y: np.ndarray
    inputs: np.ndarray  # then the controls
    proxy: np.ndarray
    firm: np.ndarray  # codes from 0
    period: np.ndarray  # codes from 0; all 0 without year effects
    now: np.ndarray  # the row of each pair's later year
    before: np.ndarray
    instruments: np.ndarray  # one for each input
    shifters: np.ndarray  # w
    shifter_instruments: np.ndarray  # `shifters` again, for least squares
    degree: int = 3
    actual_lag: bool = False  # step 3 takes last year's omega from y, not from phi
    two_step: bool = False  # the last shifter varies only by year, so step 3 removes year means first
    controls: int = 0

    @property
    def size(self) -> int:
        """The inputs that have an elasticity."""
        return self.inputs.shape[1] - self.controls

    def first_stage_columns(self) -> np.ndarray:
        """The polynomial, then y."""
        values = np.column_stack([self.inputs, self.proxy])
        values = (values - values.mean(axis=0)) @ whitening(values)
        return polynomial(values, monomials(values.shape[1], self.degree)[0], self.y[:, None].copy())


@dataclass(frozen=True)
class Process:
    coef: np.ndarray  # of the shifters
    persistence: float  # the cubic's mean slope
    residual_squares: float
    total_squares: float


class Stages:
    """The three steps on one weighting of the firms."""

    def __init__(self, data: Production, columns: np.ndarray, firm_weights: np.ndarray) -> None:
        self.data, weights = data, firm_weights[data.firm].astype(float)
        rows, self.pairs = np.flatnonzero(weights), np.flatnonzero(weights[data.now])
        self.now, self.before = data.now[self.pairs], data.before[self.pairs]
        self.weights, self.period = weights[self.now], data.period[self.now]
        if not len(self.pairs):
            raise np.linalg.LinAlgError("no firm has two years in a row")

        drawn = columns[rows]
        demean(drawn, data.period[rows], weights[rows])
        gram = drawn.T @ drawn
        slopes = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=1e-13)[0]
        self.phi = data.y.copy()
        self.phi[rows] -= drawn @ np.append(-slopes, 1) / np.sqrt(weights[rows])

    def roots(self, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distinct exact roots, and the correlation with the instruments that each start ends with."""
        data, size = self.data, self.data.inputs.shape[1]
        # Uncorrelated coordinates, so that expanding the cubic loses no digits.
        values = np.column_stack([data.inputs, self.phi])
        turn = whitening(values[self.before])
        values = np.ascontiguousarray(np.roll((values - values[self.before].mean(axis=0)) @ turn, 1, axis=1))
        origin, axes = -turn[:-1, -1] / turn[-1, -1], turn[:-1, :-1] / turn[-1, -1]

        controls = data.shifters[self.pairs, : data.shifters.shape[1] - data.two_step]
        powers, ways = monomials(size + 1, DEGREE)
        others = np.hstack([values[self.now], data.instruments[self.pairs], controls])
        columns = polynomial(values[self.before], powers, others)
        demean(columns, self.period, self.weights)
        gram = partial_out(columns.T @ columns, controls.shape[1])
        orthonormal = np.eye(len(gram))
        orthonormal[-size:, -size:] = np.linalg.inv(np.linalg.cholesky(gram[-size:, -size:]))

        points = np.ascontiguousarray(np.linalg.solve(axes, (starts - origin).T).T)
        left = newton_roots(orthonormal @ gram @ orthonormal.T, powers, ways, points)
        found: list[np.ndarray] = []
        for root in origin + points[left < EXACT] @ axes.T:
            if all(np.abs(root - known).max() > _SAME_ROOT for known in found):
                found.append(root)
        return np.reshape(found, (-1, size)), left

    def process(self, b: np.ndarray) -> Process:
        data, count = self.data, self.data.shifters.shape[1]
        explained, whole = data.inputs @ b, np.zeros_like(self.period)
        omega = (data.y - explained)[self.now]
        lag = ((data.y if data.actual_lag else self.phi) - explained)[self.before]
        both = within(np.column_stack([omega, lag]), self.period if data.two_step else whole, self.weights)
        omega, lag = both.T / np.sqrt(self.weights)

        shifters = [data.shifters[self.pairs], data.shifter_instruments[self.pairs]]
        columns = np.column_stack([omega, shifters[0], lag, lag * lag, lag * lag * lag, shifters[1]])
        demean(columns, whole if data.two_step else self.period, self.weights)
        gram = columns.T @ columns
        x, z = slice(1, 1 + count + DEGREE), slice(1 + count, None)
        coef = np.linalg.solve(gram[z, x], gram[z, 0])
        residual = columns[:, 0] - columns[:, x] @ coef
        slope = coef[-3] + 3 * coef[-1] * np.average(lag * lag, weights=self.weights)
        return Process(coef[:count], slope, residual @ residual, both[:, 0] @ both[:, 0])


def starting_points(first: np.ndarray, count: int, size: int) -> np.ndarray:
    """`first`, then points that are the same in every run, and differ from it in the `size` elasticities."""
    points = np.tile(first.astype(float), (count, 1))
    points[1:, :size] = np.random.default_rng(0).uniform(*_START_RANGE, (count - 1, size))
    return points


def nearest(roots: np.ndarray, point: np.ndarray) -> np.ndarray:
    return roots[np.linalg.norm(roots[:, : len(point)] - point, axis=1).argmin()]


def firm_draw(firms: int, seed: int, draw: int) -> np.ndarray:
    """How often each firm is drawn."""
    return np.bincount(np.random.default_rng([seed, draw]).integers(firms, size=firms), minlength=firms)


def bootstrap(data: Production, b: np.ndarray, starts: int, seed: int, draws: Iterable[int]) -> np.ndarray:
    """A row of b and g for each draw, at its root nearest to `b`; NaN if it has none."""
    columns, points, rows = data.first_stage_columns(), starting_points(b, starts, data.size), []
    for draw in draws:
        row = np.full(len(b) + data.shifters.shape[1], np.nan)
        try:
            stages = Stages(data, columns, firm_draw(data.firm.max() + 1, seed, draw))
            if len(roots := stages.roots(points)[0]):
                root = nearest(roots, b[: data.size])
                row = np.append(root, stages.process(root).coef)
        except np.linalg.LinAlgError:
            pass  # the drawn firms do not identify the model, which counts as a failed draw
        rows.append(row)
    return np.array(rows)


def shenoy(data: Production, share: np.ndarray, lags: np.ndarray, instruments: np.ndarray) -> float:
    """The Wald statistic, clustered by firm, that `lags` explain `share` beyond the first stage (Shenoy 2021).

    All three are by pair.
    """
    known = np.isfinite(share)
    rows, size = data.now[known], lags.shape[1]
    tested = np.column_stack([share, lags, instruments])[known]
    columns = np.hstack([tested, data.first_stage_columns()[rows, :-1]])
    tested, controls = np.hsplit(within(columns, data.period[rows], np.ones(len(rows))), [1 + 2 * size])
    y, x, z = np.hsplit(tested - controls @ np.linalg.lstsq(controls, tested)[0], [1, 1 + size])
    scores = z * (y - x @ np.linalg.solve(z.T @ x, z.T @ y))
    by_firm = np.array([np.bincount(data.firm[rows], score) for score in scores.T])
    moments = z.T @ y[:, 0]
    return float(moments @ np.linalg.solve(by_firm @ by_firm.T, moments))
