"""A panel: its history, its Parquet file, and its moments under the names that the models give them."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from firmkernels.errors import InputError, unknown
from firmsweep.io.atomic import replacing

FORMAT_VERSION = 1
_METADATA_KEY = b"firmsweep"

SPIKE = 0.2  # the least investment rate that counts as a spike (Cooper and Haltiwanger 2006)
_STATISTICS = {"mean": "mean", "sd": "std", "median": "median"}
_SPIKE_MOMENTS = ("spike_size", "spike_frequency")


@dataclass
class About:
    """What a panel's Parquet file says about its rows."""

    credit: str = ""
    simulated: bool = False
    recipe: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    steps: list[dict[str, Any]] = field(default_factory=list)
    lacking: dict[str, list[str]] = field(default_factory=dict)  # column -> the items and files it waits for
    notes: list[str] = field(default_factory=list)
    counts: dict[str, dict[str, dict[str, int]]] = field(default_factory=dict)  # by table, row and column
    code_hash: str = ""

    def record(self, label: str, firms: pd.Series) -> None:
        """Add a step to the table, given the firm of each row that is left after it."""
        left = {"rows": len(firms), "firms": int(firms.nunique())}
        before = self.steps[-1] if self.steps else left
        lost = {f"{unit}_dropped": before[unit] - count for unit, count in left.items()}
        self.steps.append({"step": label, **lost, **left})

    def step_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.steps)[["step", "rows_dropped", "firms_dropped", "rows", "firms"]]

    def remarks(self) -> list[str]:
        """What every result from this panel is printed with."""
        choices = ", ".join(f"{name} = {value}" for name, value in self.options.items())
        return [text for text in (self.credit, choices and f"Options: {choices}.", *self.notes) if text]


@dataclass
class Panel:
    frame: pd.DataFrame  # a row a firm-year, with the columns `firm` and `year`
    about: About


def labelled(title: str, simulated: bool) -> str:
    return f"{title} (simulated data)" if simulated else title


def write_panel(panel: Panel, path: Path) -> None:
    table = pa.Table.from_pandas(panel.frame, preserve_index=False)
    about = json.dumps({"format_version": FORMAT_VERSION, **asdict(panel.about)}, default=str)
    # pandas shows the second copy as `frame.attrs`.
    metadata = {**table.schema.metadata, _METADATA_KEY: about, b"PANDAS_ATTRS": about}
    with replacing(path.with_suffix(".steps.csv")) as draft:
        panel.about.step_table().to_csv(draft, index=False)
    with replacing(path) as draft:
        pq.write_table(table.replace_schema_metadata(metadata), draft)


def read_about(path: Path) -> About:
    about = json.loads(pq.read_schema(path).metadata[_METADATA_KEY])
    if about.pop("format_version") > FORMAT_VERSION:
        raise InputError(f"{path} was written by a newer firmsweep: upgrade to read it")
    return About(**about)


def open_panel(path: Path) -> Panel:
    return Panel(pq.read_table(path).to_pandas(), read_about(path))


def moment_names(frame: pd.DataFrame) -> list[str]:
    columns = frame.select_dtypes(["number", "bool"]).columns.difference(["firm", "year"], sort=False)
    spikes = _SPIKE_MOMENTS if "investment_rate" in columns else ()
    return [*spikes, *(f"{statistic}_{column}" for statistic in _STATISTICS for column in columns)]


def panel_moment(frame: pd.DataFrame, name: str) -> float:
    """`spike_size`, `spike_frequency`, or `mean_`, `sd_` or `median_` of a column, over its known values."""
    statistic, _, column = name.partition("_")
    if name in _SPIKE_MOMENTS and "investment_rate" in frame:
        rates = _known(frame["investment_rate"])
        value = (rates[rates >= SPIKE] if name == "spike_size" else rates >= SPIKE).mean()
    elif statistic in _STATISTICS and column in frame and pd.api.types.is_numeric_dtype(frame[column]):
        value = _known(frame[column]).agg(_STATISTICS[statistic])
    elif name in _SPIKE_MOMENTS:
        raise InputError(f"{name} needs the column investment_rate: give the panel a recipe, or derive it")
    else:
        raise unknown("panel moment", name, moment_names(frame))
    if not np.isfinite(value):
        raise InputError(f"the panel has too few rows from which to compute {name}")
    return float(value)


def _known(column: pd.Series) -> pd.Series:
    values = column.astype(float)
    return values[np.isfinite(values)]
