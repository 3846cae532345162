"""Running the simulated firms, and writing their export, so that it goes through the same readers as a real one."""

from functools import lru_cache, partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from firmsweep.data.cleaning import Files
from firmsweep.data.inputs.catalogue import known_inputs
from firmsweep.data.simulated import accounts, behaviour, economy
from firmsweep.data.simulated.funda import export_table
from firmsweep.data.simulated.world import YEARS, World

_ONCE = (
    *(economy.draw_economy, economy.draw_firms, behaviour.draw_hiring_habits),
    *(behaviour.draw_researchers, behaviour.draw_scales, accounts.draw_finances),
)
_EACH_YEAR = (
    *(economy.move_economy, behaviour.open_stocks, behaviour.meet_frictions, behaviour.spill_over),
    *(behaviour.produce, behaviour.do_research, behaviour.invest),
    *(accounts.keep_accounts, economy.list_firms),
)


@lru_cache(maxsize=1)
def simulate_world(firms: int, seed: int) -> World:
    world = World(firms, seed)
    for draw in _ONCE:
        draw(world)
    for year in YEARS.tolist():
        world.year = year
        for step in _EACH_YEAR:
            step(world)
    assert not world.pushes, f"no step pulls {next(iter(world.pushes))[0]}"
    return world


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
