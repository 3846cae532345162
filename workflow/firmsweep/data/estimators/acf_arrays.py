"""From a sample to the estimator's arrays, with the checks that can name a column."""

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmkernels.estimators.acf import Production
from firmkernels.estimators.acf_columns import monomials, within
from firmkernels.estimators.acf_roots import DEGREE
from firmsweep.data.estimators import linear
from firmsweep.data.estimators.options import MAX_WITH_CONTROLS, AcfOptions
from firmsweep.data.estimators.sample import Sample
from firmsweep.data.formulas.evaluate import Timeline

MAX_CELLS = 200_000_000  # rows times terms of a polynomial


def production(sample: Sample, options: AcfOptions) -> tuple[Production, pd.DataFrame]:
    """The arrays, and the rows of the first stage."""
    if sample.firm is None or sample.year is None:
        raise InputError("acf needs the names of the firm and year columns")
    everything = sample.columns(options.columns())
    first_stage, regressors = options.required("controls"), [*options.inputs, *options.controls]
    if len(regressors) > MAX_WITH_CONTROLS:
        raise InputError(
            f"the inputs and controls make {len(regressors)} columns, and the limit is {MAX_WITH_CONTROLS}. "
            "For many industries, estimate each on its own"
        )
    sample.complete(first_stage)  # says what is blank, if no row has it all
    Timeline(
        everything[sample.firm], everything[sample.year]
    )  # refuses repeated years, also among blank rows
    complete = everything[first_stage].notna().all(axis=1)
    rows = everything[complete]

    def terms(own: str | None, aggregate: str | None) -> pd.DataFrame:
        return _rd_terms(everything, sample.year, own, aggregate, options)[complete]

    shifters = shifter_instruments = terms(options.rd, options.aggregate_rd)
    if options.rd_instrument:
        shifter_instruments = terms(options.rd_instrument, options.aggregate_instrument)
    timeline = Timeline(rows[sample.firm], rows[sample.year])
    lagged = {f"last year's {name}": timeline.lag(rows[name].to_numpy()) for name in options.free}
    current = [*(options.state_instruments or options.state), *options.controls]
    instruments = pd.concat([pd.DataFrame(lagged, rows.index), rows[current]], axis=1)
    known = pd.concat([instruments, shifters, shifter_instruments], axis=1).notna().all(axis=1)
    now = np.flatnonzero(known & (timeline.rows(1) >= 0))

    data = Production(
        y=rows[options.y].to_numpy(copy=True),
        inputs=_array(rows[regressors]),
        proxy=rows[options.proxy].to_numpy(),
        firm=pd.factorize(rows[sample.firm], sort=True)[0],
        period=pd.factorize(rows[sample.year], sort=True)[0] * options.year_dummies,
        now=now,
        before=timeline.rows(1)[now],
        instruments=_array(instruments.iloc[now]),
        shifters=_array(shifters.iloc[now]),
        shifter_instruments=_array(shifter_instruments.iloc[now]),
        degree=options.first_stage_degree,
        actual_lag=options.lagged_productivity == "actual",
        two_step=options.year_dummies and "aggregate_level" in options.shifters,
        controls=len(options.controls),
    )
    _check_size(data)
    _require_independent(rows[[*regressors, options.proxy]], data.period)
    _require_independent(rows[[*regressors, options.y]], data.period)
    varying = options.shifters[: len(options.shifters) - data.two_step]
    _require_independent(pd.concat([shifters[varying], instruments], axis=1).iloc[now], data.period[now])
    for columns in (shifters, shifter_instruments.add_prefix("the instrument of ")):
        _require_independent(columns.iloc[now], data.period[now] * (not data.two_step))
    return data, rows


def _rd_terms(
    rows: pd.DataFrame, year: str | None, own: str | None, aggregate: str | None, options: AcfOptions
) -> pd.DataFrame:
    if own is None:
        return rows[[]]
    x = rows[own]
    mean = rows[aggregate] if aggregate else x.groupby(rows[year]).transform("mean")
    terms = {"rd_linear": x, "rd_square": x * x, "spillover": x * mean, "aggregate_level": mean}
    return pd.DataFrame(terms)[options.shifters]


def _check_size(data: Production) -> None:
    size, years = data.inputs.shape[1], int(data.period.max()) + 1
    first, second = (len(monomials(size + 1, degree)[1]) for degree in (data.degree, DEGREE))
    if len(data.y) * max(first, second) > MAX_CELLS:
        raise InputError(f"rows times terms of the polynomials may be {MAX_CELLS:,} at most")
    if len(data.y) <= first + years or len(data.now) <= size + DEGREE + data.shifters.shape[1] + years:
        raise InputError(
            f"there are too few rows: {len(data.y):,} for the first stage, of which {len(data.now):,} "
            "have the firm's previous year, the instruments and any R&D terms"
        )


def _require_independent(columns: pd.DataFrame, period: np.ndarray) -> None:
    names = list(columns)
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"'{repeated[0]}' is named twice")
    if names:
        demeaned = within(_array(columns), period, np.ones(len(period)))
        linear.require_independent(pd.DataFrame(demeaned, columns=columns.columns), columns)


def _array(columns: pd.DataFrame) -> np.ndarray:
    return np.array(columns, dtype=float, order="C")
