"""Two-stage least squares, known to studies as `2sls`."""

import numpy as np

from firmkernels.estimators.least_squares import loadings, unexplained, wald
from firmsweep.data.estimators import linear
from firmsweep.data.estimators.errors import LinearErrors
from firmsweep.data.estimators.options import TwoStageOptions
from firmsweep.data.estimators.sample import Estimate, Sample, by_term, chi_squared_p


def fit(sample: Sample, options: TwoStageOptions) -> Estimate:
    numbers = list(dict.fromkeys([options.y, *options.regressors, *options.instruments]))
    rows = linear.weighted_rows(sample, numbers, [*options.absorb, *options.cluster], options.weights)
    data = linear.Within.of(rows, numbers, options.absorb, options.weights)
    own = options.x if options.absorb else ["const", *options.x]
    parts = [data.columns[names] for names in (own, options.endog, options.instruments)]
    strength = {"first_stage_f": linear.first_stage_f(parts[0], parts[1], parts[2], rows, data.groups)}
    errors = LinearErrors(data, options, len(own) + len(options.endog))

    y, (exogenous, endogenous, excluded) = (
        data.columns[options.y].to_numpy(),
        (part.to_numpy() for part in parts),
    )
    first_residuals = unexplained(endogenous, np.hstack([exogenous, excluded]))
    fitted = np.hstack([exogenous, endogenous - first_residuals])
    weights = loadings(fitted)
    coef = y @ weights
    residual = y - np.hstack([exogenous, endogenous]) @ coef

    spare, notes = len(options.instruments) - len(options.endog), errors.notes()
    if not errors.is_classical:
        first = loadings(unexplained(excluded, exogenous))
        pairs = zip(endogenous.T, first_residuals.T, strict=True)
        walds = [wald(column @ first, errors.covariance(first, left, spare)) for column, left in pairs]
        strength["first_stage_f_robust"] = float(np.min(walds)) / len(options.instruments)
        notes.append(
            "first_stage_f and sargan take the errors as classical; first_stage_f_robust and hansen do not."
        )
    tests = _overidentification(unexplained(excluded, fitted), residual, spare, errors) if spare else {}
    return Estimate(
        *by_term([*own, *options.endog], coef, errors.covariance(weights, residual)),
        sample.counts(rows) | errors.statistics() | strength | tests,
        notes=notes,
        warnings=[*linear.weak_instruments(np.nanmin(list(strength.values()))), *errors.warnings()],
        freedom=errors.freedom,
        residuals=data.by_row(residual),
    )


def _overidentification(
    unused: np.ndarray, residual: np.ndarray, spare: int, errors: LinearErrors
) -> dict[str, float]:
    """Whether the residual is orthogonal to `unused`, what the fitted regressors leave of the instruments."""
    lengths = np.linalg.norm(unused, axis=0)
    basis = np.linalg.svd(unused / np.where(lengths > 0, lengths, 1), full_matrices=False)[0][:, :spare]
    moments = residual @ basis
    sargan = float((len(residual) - errors.absorbed) * (moments @ moments) / (residual @ residual))
    if errors.is_classical:
        return {"sargan": sargan, "sargan_p": chi_squared_p(sargan, spare)}
    hansen = wald(moments, errors.covariance(basis, residual, spare))
    return {"sargan": sargan, "hansen": hansen, "hansen_p": chi_squared_p(hansen, spare)}
