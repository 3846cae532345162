"""Which of an export's rows make the panel. Every row that is dropped is counted, under its reason."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from firmkernels.errors import InputError, unknown
from firmsweep.data.compustat import items as known
from firmsweep.data.compustat.headers import our_name
from firmsweep.data.panel import About
from firmsweep.io.readers.raw import as_text, bad_cells, name_rows

_DIRECTIONS = (["largest"], ["smallest"])


class Rows:
    """`frame` is indexed by the file's row numbers, which repeat where its years were in columns."""

    def __init__(
        self, frame: pd.DataFrame, headers: Mapping[str, str], is_compustat: bool, about: About
    ) -> None:
        self.frame, self._headers, self._is_compustat, self._about = frame, headers, is_compustat, about

    def screen(self, currency: str | None, yearly: Sequence[str]) -> None:
        """`yearly` are the items that vary, in a file that had its years in columns."""
        drops = self._other_formats() | self._other_currencies(currency) | self._without_accounts(yearly)
        if self.frame["fyear"].isna().any():
            drops["No fiscal year or date"] = self.frame["fyear"].isna()
        absent = [
            name for name in (*known.SCREENS, *(["curcd"] if currency else [])) if name not in self.frame
        ]
        if absent and self._is_compustat:
            self._about.notes.append(
                f"The file has no {', '.join(absent)}, so rows were not screened on them."
            )
        kept = np.ones(len(self.frame), bool)
        for label, dropped in drops.items():
            kept &= ~dropped.to_numpy()
            self._about.record(label, self.frame["gvkey"][kept])
            if not kept.any():
                hint = (
                    f" Set currency to the file's: {self._currencies()}."
                    if label.endswith(f"not {str(currency).upper()}")
                    else ""
                )
                raise InputError(f"no row is left after the screen '{label}'.{hint}")
        self.frame = self.frame[kept].astype({"fyear": int})
        if "curcd" in self.frame and self.frame["curcd"].nunique() > 1:
            self._about.warn(
                f"Amounts are in several currencies, and are not converted: {self._currencies()}."
            )

    def one_a_year(self, prefer: Mapping[str, list[str]]) -> pd.DataFrame:
        for header, values in prefer.items():
            ranks = _ranks(self.frame[our_name(header, self._headers, "prefer")].rename(header), values)
            best = ranks.groupby(self._firm_years()).transform("min")
            self._drop(f"Repeats with a less preferred {header}", ranks > best)
        report = [name for name in ("gvkey", "fyear", "datadate") if name in self.frame]
        self.frame = self.frame.sort_values(report, kind="stable", na_position="first")
        compared = [name for name in self.frame if name not in known.SECURITY]
        copies = self.frame.duplicated(report, keep=False).to_numpy(copy=True)
        copies[copies] = self.frame[copies].duplicated(compared)
        self._drop("Repeats, such as a second share class", copies)
        if (conflicting := self.frame.duplicated(report, keep=False)).any():
            raise self._conflict(self.frame.loc[conflicting, compared], report)
        return self._latest_reports()

    def _firm_years(self) -> np.ndarray:
        return self.frame.groupby(["gvkey", "fyear"], dropna=False).ngroup().to_numpy()

    def _drop(self, label: str, dropped: pd.Series | np.ndarray) -> None:
        self.frame = self.frame[~np.asarray(dropped)]
        self._about.record(label, self.frame["gvkey"])

    def _other_formats(self) -> dict[str, pd.Series]:
        """Another vendor's column may share a screen's name: it then has none of Compustat's values."""
        frame, drops = self.frame, {}
        for name, value in known.SCREENS.items():
            if name not in frame:
                continue
            fits = frame[name] == value
            if name in known.GLOBAL_SCREENS and (abroad := frame[name] == known.GLOBAL_SCREENS[name]).any():
                # A firm-year that both databases have is taken from North America's.
                at_home = fits.groupby(self._firm_years()).transform("any")
                is_global = (
                    frame["datafmt"] == known.GLOBAL_SCREENS["datafmt"] if "datafmt" in frame else abroad
                )
                fits |= abroad & ~at_home & (is_global | (not fits.any()))
                value = f"{value} or {known.GLOBAL_SCREENS[name]}"
            if self._is_compustat or fits.any():
                drops[f"{name} is not {value}"] = frame[name].notna() & ~fits
        return drops

    def _other_currencies(self, currency: str | None) -> dict[str, pd.Series]:
        if not currency or "curcd" not in self.frame:
            return {}
        column, label = self.frame["curcd"], "curcd" if self._is_compustat else self._headers["curcd"]
        others = column.notna() & (column != currency.upper())
        if (
            currency.upper() == "USD" and others.mean() > 0.5
        ):  # the default, which Compustat Global needs changed
            self._about.warn(
                f"{others.mean():.0%} of the rows are not in USD, and are dropped. To keep others, set currency: "
                f"the file has {self._currencies()}."
            )
        return {f"{label} is not {currency.upper()}": others}

    def _currencies(self) -> str:
        return ", ".join(self.frame["curcd"].value_counts().index[:8])

    def _without_accounts(self, yearly: Sequence[str]) -> dict[str, pd.Series]:
        """Funds have no amounts, and a firm keeps its price after its last report.

        In a file of a few sparse items, many true reports have none either.
        """
        numbers = [
            name for name in self.frame.select_dtypes("number") if not re.fullmatch(known.NOT_AMOUNTS, name)
        ]
        numbers = [name for name in numbers if name in yearly] or numbers
        market = [name for name in numbers if re.fullmatch(known.MARKET, name)]
        accounts = [name for name in numbers if name not in market]
        if (
            self._is_compustat and "at" in accounts
        ):  # any other column may be a code, or merged from elsewhere
            accounts = [name for name in accounts if name in known.AMOUNTS]
        is_full = bool(yearly) or "at" in self.frame or "sale" in self.frame
        filled, drops = self.frame[numbers].notna(), {}
        if is_full and numbers:
            drops["Every amount is blank"] = ~filled.any(axis=1)
        if market and accounts and (is_full or len(known.AMOUNTS.keys() & accounts) > 1):
            drops["Market data but no accounts"] = filled[market].any(axis=1) & ~filled[accounts].any(axis=1)
        return drops

    def _latest_reports(self) -> pd.DataFrame:
        reports = self.frame.groupby(["gvkey", "fyear"], sort=False)["fyear"].transform("size")
        if reports.max() > 2:
            problem = "a firm has three or more dates in one fiscal year. Export annual data, not quarterly"
            raise bad_cells(
                self.frame["datadate"][reports > 2].dt.date.rename(self._headers["datadate"]), problem
            )
        self.frame = self.frame.assign(reports_in_year=reports)
        if (earlier := self.frame.duplicated(["gvkey", "fyear"], keep="last")).any():
            self._about.warn(
                f"Where a firm has two values of {self._headers['datadate']} in one year, the later is kept. "
                f"Left out: {name_rows(sorted(self.frame.index[earlier]))}."
            )
            self._drop("The earlier of two reports in a fiscal year", earlier)
        return self.frame

    def _conflict(self, rows: pd.DataFrame, report: list[str]) -> InputError:
        groups = rows.groupby(report, dropna=False)
        first = rows[groups.ngroup() == 0]
        differing = [name for name in first if first[name].nunique(dropna=False) > 1]
        firm, year = (
            f"{self._headers.get(name, usual)} {first[name].iloc[0]}"
            for name, usual in (("gvkey", "firm"), ("fyear", "year"))
        )
        labels = [name for name in differing if first[name].dtype == "str"]
        header = self._headers[(labels or differing)[0]]
        values = f"[{', '.join(first[labels[0]].dropna().unique()[:4])}]" if labels else "largest"
        advice = f"Choose among them, as in prefer: {{{header}: {values}}}, or remove the wrong rows"
        if not self._is_compustat:
            advice += (
                f". If they are different units, name both columns in columns: {{firm: [..., {header}]}}"
                * bool(labels)
            )
        elif absent := [name for name in known.SCREENS if name not in rows]:
            advice += (
                f". Or export annual data with the columns {', '.join(absent)}, which tell formats apart"
            )
        return InputError(
            f"{name_rows(first.index)} are duplicates ({firm}, {year}) that differ in "
            f"{', '.join(self._headers[name] for name in differing[:6])}; {groups.ngroups:,} firm-year(s) conflict "
            f"in all. {advice}"
        )


def _ranks(column: pd.Series, values: list[str]) -> pd.Series:
    """The lowest is the best. A blank, or a value that is not listed, comes last."""
    if values in _DIRECTIONS:
        return column.rank(method="dense", ascending=values == ["smallest"], na_option="bottom")
    text, order = as_text(column).str.upper(), [value.upper().removesuffix(".0") for value in values]
    if not text.isin(order).any():
        raise unknown(f"value of {column.name} in prefer", values[0], text.dropna().unique())
    return text.map({value: order.index(value) for value in order}).astype(float).fillna(len(order))
