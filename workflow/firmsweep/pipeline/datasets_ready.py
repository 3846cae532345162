"""What xarray and pandas import at their first use, for a fork server to do once for all its stages."""

import dask.array  # noqa: F401
import pandas as pd
import scipy.special  # noqa: F401
import xarray as xr
from xarray.namedarray.parallelcompat import list_chunkmanagers


def prepare_for_copies() -> None:
    xr.backends.list_engines()
    list_chunkmanagers()
    xr.DataArray.from_series(pd.Series([0.0], ["a"])).to_numpy()
