"""A panel: its history and its Parquet file."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from firmkernels.errors import InputError
from firmsweep.io.atomic import replacing

FORMAT_VERSION = 1
WARNING = "Warning: "  # opens such a note
_METADATA_KEY = b"firmsweep"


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

    def warn(self, text: str) -> None:
        """A note that is also logged as a warning, by whoever asked for the panel."""
        self.notes.append(WARNING + text)

    def record(self, label: str, firms: pd.Series, uncounted: int = 0) -> None:
        """Add a step to the table, given the firm of each row that is left, and the rows that have none."""
        left = {"rows": len(firms) + uncounted, "firms": int(firms.nunique())}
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
