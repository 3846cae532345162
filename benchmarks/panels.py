"""Cleaning an export of 600,000 rows and 900 columns, in a process of its own to measure its memory."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, show
from firmsweep.data.simulated.files import side_files, write_export

ROWS, COLUMNS = 600_000, 900
_FIRMS = 26_500  # enough for ROWS
_CLEAN = """
import sys, time
from pathlib import Path
from firmsweep.data.inputs.catalogue import locate
from firmsweep.stages.panels.run import Order, build
from firmsweep.stages.panels.spec import PanelSpec
path = Path(sys.argv[1])
spec = PanelSpec(path=path, inputs=path.parent, recipe="pecking_order")
review, output = path.with_name("review.csv"), path.with_name("clean.parquet")
about = build(Order(spec, spec, path, locate(spec.inputs), None, review, output, ""))
# Not ru_maxrss, which a child inherits from its parent.
kilobytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
print(about.steps[0]["rows"], about.steps[-1]["rows"], kilobytes, time.process_time())
"""


def write_wide(folder: Path, european: bool) -> Path:
    """The simulated export, padded with items that are blank in six rows of ten, as Compustat's are."""
    header, *lines = write_export(folder, _FIRMS, 0).read_bytes().splitlines()[: ROWS + 1]
    extra, random = COLUMNS - header.count(b",") - 1, np.random.default_rng(0)
    cells = np.where(
        random.random((500, extra)) < 0.6, "", random.lognormal(3, 2, (500, extra)).round(3).astype(str)
    )
    paddings = [",".join(["", *row]).encode() + b"\n" for row in cells]
    marks = bytes.maketrans(b",.", b";,") if european else None
    with (path := folder / "wide.csv").open("wb") as file:
        file.write((header + "".join(f",item{n}" for n in range(extra)).encode() + b"\n").translate(marks))
        for number, line in enumerate(lines):
            file.write((line.replace(b'".C"', b"") + paddings[number % len(paddings)]).translate(marks))
    return path


def clean(path: Path, form: str) -> list[Row]:
    read, kept, kilobytes, seconds = map(
        float, subprocess.check_output([sys.executable, "-c", _CLEAN, path]).split()
    )
    work = f"Read and clean {read:,.0f} rows by {COLUMNS} columns, {form}"
    detail = (
        f"{path.stat().st_size / 1e9:.1f} GB of CSV, with patents and series joined; {kept:,.0f} rows kept"
    )
    return [
        Row(work, "", seconds, "CPU seconds", at_most=60, detail=detail),
        Row(f"{work}: peak memory", "", kilobytes * 1024 / 1e9, "GB", at_most=4),
    ]


def measure() -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for write in side_files(Path(scratch), _FIRMS, 0).values():
            write()
        for form, european in (("as WRDS writes them", False), ("with decimal commas", True)):
            rows += clean(write_wide(Path(scratch), european), form)
    return rows


if __name__ == "__main__":
    show(measure())
