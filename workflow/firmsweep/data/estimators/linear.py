"""What the linear estimators share: absorbing effects, and checking that coefficients are identified."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmsweep.data.estimators.options import LinearOptions

_TOLERANCE = 1e-10  # of the alternating projections, on columns of unit spread
_COLLINEAR = 1e-7  # the least share of a column's spread that must be its own
_WEAK = 10  # the first-stage F below which instruments are called weak (Staiger and Stock 1997)


def group_codes(rows: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    codes = [pd.factorize(rows[name])[0] for name in names]
    return np.array(codes, dtype=np.int64).reshape(len(names), len(rows)).T


def absorbed(columns: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
    """`columns` with the groups' effects projected out or, without groups, with `const` in front."""
    if groups.shape[1] == 0:
        return pd.concat([pd.Series(1.0, columns.index, name="const"), columns], axis=1)
    from pyfixest.estimation import demean

    spread = columns.std(ddof=0).replace(0, 1)
    scaled = ((columns - columns.mean()) / spread).to_numpy(copy=True)
    within, converged = demean(scaled, groups.astype(np.uint64), np.ones(len(columns)), _TOLERANCE, 100_000)
    if not converged:
        raise InputError("the absorbed effects did not converge: too few rows connect their groups")
    return pd.DataFrame(within, columns.index, columns.columns) * spread


def require_independent(columns: pd.DataFrame, before: pd.DataFrame | None = None) -> None:
    """Refuse a column that the earlier ones explain. `before` holds them with their effects still in."""
    if len(columns) <= columns.shape[1]:
        raise InputError(f"{len(columns)} rows are too few for {columns.shape[1]} coefficients")
    own = np.abs(np.diag(np.linalg.qr(columns.to_numpy(), mode="r"))) / np.sqrt(len(columns))
    for name, left in zip(columns, own, strict=True):
        column = columns[name] if before is None or name not in before else before[name]
        if name != "const" and (column.min() == column.max() or left <= _COLLINEAR * column.std()):
            raise InputError(
                f"'{name}' is collinear with the other regressors, the constant or the absorbed effects, "
                "so its coefficient is not identified: leave it out"
            )


def effect_count(groups: np.ndarray) -> int:
    """The degrees of freedom that the effects take: exact for two sets, and an upper bound for more."""
    sizes = groups.max(axis=0, initial=0) + 1
    if len(sizes) < 2:
        return int(sizes.sum())
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    nodes = int(sizes[:2].sum())
    links = coo_array((np.ones(len(groups)), (groups[:, 0], groups[:, 1] + sizes[0])), shape=(nodes, nodes))
    return int(sizes.sum() - connected_components(links, directed=False)[0] - (len(sizes) - 2))


def without_singletons(groups: np.ndarray) -> int:
    """The rows left when those alone in a group are dropped, again and again."""
    while groups.size:
        shared = np.all([np.bincount(codes)[codes] > 1 for codes in groups.T], axis=0)
        if shared.all():
            break
        groups = groups[shared]
    return len(groups)


def residual_freedom(rows: int, terms: int, groups: np.ndarray) -> int:
    freedom = rows - terms - effect_count(groups)
    if freedom < 1:
        raise InputError(f"{rows} rows are too few for these regressors and effects")
    return freedom


def first_stage_f(
    exogenous: pd.DataFrame,
    endogenous: pd.DataFrame,
    excluded: pd.DataFrame,
    rows: pd.DataFrame,
    groups: np.ndarray,
) -> float:
    """The smallest classical F of the excluded instruments, once they are found to identify the equation."""
    instruments = exogenous.join(excluded)
    require_independent(instruments, rows)
    full, restricted = (_residual(endogenous, given) for given in (instruments, exogenous))
    require_independent(exogenous.join(endogenous - full), rows)
    freedom = residual_freedom(len(rows), instruments.shape[1], groups)
    return float((((restricted**2).sum() / (full**2).sum() - 1) * freedom / excluded.shape[1]).min())


def weak_instruments(statistic: float) -> list[str]:
    return [f"The instruments are weak: the first-stage F is {statistic:.1f}."] if statistic < _WEAK else []


def cluster_codes(rows: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    for name in names:
        if rows[name].nunique() < 2:
            raise InputError(f"'{name}' has one value, so errors cannot be clustered by it")
    return group_codes(rows, names)


def method_notes(options: LinearOptions) -> list[str]:
    effects = [f"Effects absorbed: {', '.join(options.absorb)}."] if options.absorb else []
    if options.cluster:
        return [
            *effects,
            f"Errors clustered by {' and '.join(options.cluster)}, with no small-sample factor.",
        ]
    return [*effects, "Robust (HC0) errors." if options.errors == "robust" else "Classical errors."]


def _residual(columns: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
    basis = np.linalg.qr(given.to_numpy())[0]
    return columns - basis @ (basis.T @ columns.to_numpy())
