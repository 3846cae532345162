"""Two-step difference and system GMM (Arellano and Bond 1991; Blundell and Bond 1998).

Everything is a sum over firms, taken in three passes, so memory does not grow with rows times instruments.
The first step weights by the inverse of sum Z'HZ, where H is the covariance of the equations' errors when
those in levels are white noise (Roodman's 2009 h(3)). The second weights by the inverse of sum g g', where
g = Z'e is a firm's first-step moments. Errors have Windmeijer's (2005) correction.
"""

from dataclasses import dataclass

import numpy as np

from firmkernels.estimators.gmm_equations import Block, DynamicPanel

_RANK = 1e-12  # the least eigenvalue of a correlation matrix that counts, relative to the greatest


class NotIdentified(ArithmeticError):
    """The instruments cannot tell the regressor `column` from the earlier ones."""

    def __init__(self, column: int) -> None:
        super().__init__(column)
        self.column = column


@dataclass(frozen=True)
class Gmm:
    coef: np.ndarray
    covariance: np.ndarray
    instruments: int  # linearly independent ones
    weight_rank: int  # of the second step
    hansen: float
    autocorrelation: np.ndarray  # z statistics of orders 1 and 2


@dataclass(frozen=True)
class _Step:
    root: np.ndarray  # the weight is root' root
    response: np.ndarray  # of the coefficients to the moments
    bread: np.ndarray  # (X'Z W Z'X)^-1
    coef: np.ndarray


def two_step(panel: DynamicPanel) -> Gmm:
    zx, zy, zhz = _cross_products(panel)
    first = _step(zx, zy, zhz)
    spread = np.zeros_like(zhz)
    for block in panel.blocks():
        moments = (block.by_firm(block.y - block.x @ first.coef) @ block.z).toarray()
        spread += moments.T @ moments
    second = _step(zx, zy, spread)
    whitened = second.root @ (zy - zx @ second.coef)

    shift, tests = np.zeros_like(zx), np.zeros((2, 2 + sum(zx.shape)))
    for block in panel.blocks():
        shift += _weight_shift(block, first.coef, second.root.T @ whitened)
        tests += _autocorrelation_sums(block, second.coef)
    shift = second.response @ shift
    robust = first.response @ spread @ first.response.T
    covariance = second.bread + shift @ second.bread + second.bread @ shift.T + shift @ robust @ shift.T
    scores = np.array([_autocorrelation(sums, second.response, covariance) for sums in tests])
    return Gmm(second.coef, covariance, len(first.root), len(second.root), float(whitened @ whitened), scores)


def _cross_products(panel: DynamicPanel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    fixed = len(panel.dummies) + panel.system
    size = panel.lag_columns + panel.iv.shape[1] + fixed
    zx, zy, zhz = np.zeros((size, panel.x.shape[1] + fixed)), np.zeros(size), np.zeros((size, size))
    for block in panel.blocks():
        loadings = (block.from_levels.T @ block.z).tocsr()  # H is from_levels times its transpose
        zx += block.z.T @ block.x
        zy += block.z.T @ block.y
        zhz += (loadings.T @ loadings).toarray()
    return zx, zy, zhz


def _step(zx: np.ndarray, zy: np.ndarray, variance: np.ndarray) -> _Step:
    scale = np.sqrt(np.diag(variance))
    scale[scale == 0] = 1
    values, vectors = np.linalg.eigh(variance / np.outer(scale, scale))
    kept = values > _RANK * values[-1]
    root = (vectors[:, kept] / np.sqrt(values[kept])).T / scale
    whitened = root @ zx
    basis, triangle = np.linalg.qr(whitened)
    own = np.append(np.abs(np.diag(triangle)), np.zeros(zx.shape[1] - len(triangle)))
    if len(lost := np.flatnonzero(own <= 1e-8 * np.linalg.norm(whitened, axis=0))):
        raise NotIdentified(int(lost[0]))
    inverse = np.linalg.inv(triangle)
    response = inverse @ basis.T @ root
    return _Step(root, response, inverse @ inverse.T, response @ zy)


def _weight_shift(block: Block, coef: np.ndarray, weighted_moments: np.ndarray) -> np.ndarray:
    """Less the derivative of sum g g' in each first-step coefficient, times the second step's W Z'e."""
    residual = block.y - block.x @ coef
    sums = block.by_firm(block.z @ weighted_moments)
    along_x, along_residual = (sums @ block.x)[block.firm], (sums @ residual)[block.firm]
    return block.z.T @ (block.x * along_residual[:, None] + residual[:, None] * along_x)


def _autocorrelation_sums(block: Block, coef: np.ndarray) -> np.ndarray:
    """By order, with w the lagged differenced residual: the firms' sums of w'e, (w'e)^2, w'X and Z'e w'e."""
    residual, rows = block.y - block.x @ coef, []
    for earlier in block.earlier:
        lagged = np.zeros(len(residual))
        lagged[: len(earlier)] = np.where(earlier >= 0, residual[earlier], 0)
        products = block.by_firm(lagged) @ residual
        moments = block.z.T @ (residual * products[block.firm])
        rows.append([products.sum(), products @ products, *(lagged @ block.x), *moments])
    return np.array(rows)


def _autocorrelation(sums: np.ndarray, response: np.ndarray, covariance: np.ndarray) -> float:
    """Equations 8 and 9 of Arellano and Bond (1991)."""
    wx, moments = np.split(sums[2:], [len(covariance)])
    variance = sums[1] - 2 * wx @ response @ moments + wx @ covariance @ wx
    return float(sums[0] / np.sqrt(variance)) if variance > 0 else np.nan
