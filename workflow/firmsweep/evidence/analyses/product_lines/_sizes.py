"""Small and large firms: those beyond the quartiles of employment in 2003."""

import pandas as pd

from firmsweep.evidence.data import Data

_YEAR = 2003


def size_classes(data: Data, employment: pd.Series) -> dict[str, pd.Series]:
    """The sample's rows in each class. If the cut-offs cannot be found there is no class, and a note says so."""
    base = data.frame["emp"][data.frame["year"] == _YEAR].dropna()
    if base.empty:
        data.notes.append(f"Size classes need employment in {_YEAR}, which the panel lacks.")
        return {}
    low, high = base.quantile([0.25, 0.75])
    data.notes.append(
        f"Small firms have at most {1000 * low:,.0f} employees and large ones at least {1000 * high:,.0f}: "
        f"the quartiles of {_YEAR}."
    )
    sampled = data.frame["in_period"] == 1
    return {"Small firms": sampled & (employment <= low), "Large firms": sampled & (employment >= high)}
