"""Writing the simulated export, so that it goes through the same readers as a real one."""

from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from firmsweep.panels.cleaning import Files
from firmsweep.panels.input_files import known_inputs
from firmsweep.panels.simulated.funda import export_table
from firmsweep.panels.simulated.world import simulate_world


def write_export(folder: Path, firms: int, seed: int) -> Path:
    return _write(export_table(simulate_world(firms, seed)), folder / "funda.csv")


def side_files(folder: Path, firms: int, seed: int) -> Files:
    def write(name: str) -> Path:
        simulate = known_inputs()[name].simulate
        assert simulate is not None
        return _write(simulate(simulate_world(firms, seed), name), folder / f"{name}.csv")

    return {name: partial(write, name) for name, item in known_inputs().items() if item.simulate}


def _write(table: pd.DataFrame, path: Path) -> Path:
    pyarrow.csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), path)
    return path
