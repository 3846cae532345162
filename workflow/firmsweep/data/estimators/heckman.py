"""Heckman's (1979) two-step correction for selection.

A probit of selection, then least squares with the inverse Mills ratio in the selected rows.
"""

import pandas as pd

from firmkernels.errors import InputError
from firmkernels.estimators.censored import probit
from firmkernels.estimators.heckman import Selection, second_step, selection_covariance
from firmkernels.estimators.least_squares import effect_count
from firmsweep.data.estimators import linear
from firmsweep.data.estimators.censored import converging
from firmsweep.data.estimators.errors import OneWay
from firmsweep.data.estimators.options import HeckmanOptions
from firmsweep.data.estimators.sample import Estimate, Sample, by_term


def fit(sample: Sample, options: HeckmanOptions) -> Estimate:
    rows = _usable(sample, options)
    chosen = rows[options.selected].to_numpy() == 1
    w = linear.absorbed(rows[options.selection_x], linear.group_codes(rows, []))
    linear.require_independent(w)
    with converging("probit of selection", list(w)):
        first = Selection.of(probit(chosen, w.to_numpy()), w.to_numpy(), chosen)

    seen = rows[chosen].assign(inverse_mills=first.residual[chosen])
    groups = linear.group_codes(seen, options.absorb)
    x = linear.absorbed(seen[[options.y, *options.x, "inverse_mills"]], groups)
    y = x.pop(options.y)
    linear.require_independent(x, seen)
    linear.residual_freedom(len(x), x.shape[1], groups)
    clusters = OneWay.of(rows, options)
    result = second_step(y.to_numpy(), x.to_numpy(), first, clusters.codes, max(effect_count(groups) - 1, 0))

    terms = pd.Index(list(w), name="selection_term")
    variances = clusters.factor * selection_covariance(first, clusters.codes).diagonal()
    return Estimate(
        *by_term(list(x), result.coef, clusters.factor * result.covariance),
        sample.counts(rows)
        | clusters.statistics
        | {"n_selected": len(seen), "sigma": result.sigma, "rho": result.rho},
        {
            "selection_coef": pd.Series(first.fit.coef, terms),
            "selection_se": pd.Series(variances**0.5, terms),
        },
        _notes(options, clusters),
        [*_warnings(options, result.rho), *clusters.warnings],
        clusters.freedom,
        y - x @ result.coef,
    )


def _usable(sample: Sample, options: HeckmanOptions) -> pd.DataFrame:
    """A row that is not selected needs only the selection equation's columns."""
    rows = sample.columns(
        [options.y, *options.x, options.selected, *options.selection_x], [*options.absorb, *options.cluster]
    )
    rows = rows.dropna(subset=[options.selected, *options.selection_x, *options.cluster])
    flags = rows[options.selected]
    if len(wrong := flags[~flags.isin([0, 1])]):
        raise InputError(f"'{options.selected}' must be 0 or 1, but holds {wrong.iloc[0]:g}")
    rows = rows[(flags == 0) | rows[[options.y, *options.x, *options.absorb]].notna().all(axis=1)]
    if rows[options.selected].nunique() < 2:
        raise InputError(
            f"'{options.selected}' must be 0 in some of the {len(rows):,} usable rows and 1 in others"
        )
    return rows


def _notes(options: HeckmanOptions, clusters: OneWay) -> list[str]:
    effects = [f"Effects absorbed in the equation of {options.y}: {', '.join(options.absorb)}."]
    errors = f"{clusters.note or 'Errors are those of Heckman (1979).'} They allow for the estimated probit."
    return [*effects, errors] if options.absorb else [errors]


def _warnings(options: HeckmanOptions, rho: float) -> list[str]:
    warnings = []
    if abs(rho) > 1:
        warnings.append(
            f"The correlation rho is {rho:.2f}, which exceeds 1 in size: the selection model does not fit. "
            "Rho is left as it is here; programs that cap it give other standard errors."
        )
    if set(options.selection_x) <= set(options.x):
        warnings.append(
            "Every column of selection_x is also in x, so only normality identifies the correction."
        )
    return warnings
