"""Lags and leads by year, never by row."""

import numpy as np
import pandas as pd

from firmkernels.errors import InputError


class Timeline:
    """Finds each row's own firm in another year. The rows may be in any order."""

    def __init__(self, firm: pd.Series, year: pd.Series) -> None:
        if firm.isna().any() or year.isna().any():
            raise InputError(f"lags need a {firm.name} and a {year.name} in every row")
        if not pd.api.types.is_numeric_dtype(year) or (year % 1 != 0).any():
            raise InputError(f"the column '{year.name}' must hold whole years")
        self._firm = pd.factorize(firm)[0].astype(np.int64) << 32
        self._year = year.to_numpy(dtype=np.int64)
        self._index = pd.Index(self._firm + self._year)
        if not self._index.is_unique:
            row = int(self._index.duplicated().argmax())
            raise InputError(f"{firm.name} {firm.iloc[row]} has more than one row for {year.iloc[row]}")
        self._rows: dict[int, np.ndarray] = {}

    def rows(self, years: int) -> np.ndarray:
        """The position of the same firm's row `years` earlier, or -1."""
        if years not in self._rows:
            self._rows[years] = self._index.get_indexer(self._firm + self._year - years)
        return self._rows[years]

    def lag(self, values: np.ndarray, years: int = 1) -> np.ndarray:
        """Negative `years` give a lead."""
        rows = self.rows(years)
        return np.where(rows >= 0, values[rows], np.nan)

    def years_since(self, happened: np.ndarray) -> np.ndarray:
        """Years since the latest event, which is 0 in its own year and missing before the first."""
        order = np.argsort(self._index.to_numpy())
        when = pd.Series(np.where(happened, self._year, np.nan)[order], index=order)
        return self._year - when.groupby(self._firm[order]).ffill().sort_index().to_numpy()

    def first_year(self, happened: np.ndarray) -> np.ndarray:
        """The year of the firm's first event, in all its rows."""
        return (
            pd.Series(np.where(happened, self._year, np.nan)).groupby(self._firm).transform("min").to_numpy()
        )
