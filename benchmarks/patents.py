"""Self-citations from zipped files with 20 million simulated citations: memory, and cost against size."""

import multiprocessing
import resource
import tempfile
import time
import zipfile
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.harness import Row, show
from firmsweep.data.inputs.catalogue import known_inputs
from firmsweep.data.patents.database import patent_database

ROWS = 20_000_000
_CITATIONS, _FIRMS, _FIRST = 20, 5000, 4_000_000  # the real files have about 18 citations a patent
_BATCH = 1_000_000


def write_files(folder: Path, rows: int) -> None:
    """Patent n belongs to firm n modulo the firms, and a fifth of its citations go to that firm."""
    ids = _FIRST + np.arange(rows // _CITATIONS)
    patents = pd.DataFrame({"patent_id": ids})
    filed = (1980 + np.arange(len(ids)) * 35 // len(ids)).astype(str)
    tables = {
        "patents": patents.assign(patent_type="utility"),
        "applications": patents.assign(filing_date=np.char.add(filed, "-06-30")),
        "assignees": patents.assign(assignee_id=ids % _FIRMS, organization="A firm", assignee_type=2),
        "patent_links": patents.assign(gvkey=ids % _FIRMS),
    }
    for name, table in tables.items():
        _write(folder / name, [table])
    order = np.random.default_rng(0).permutation(rows)  # the older file is in no order

    def citations(part: np.ndarray) -> pd.DataFrame:
        citing, place = _FIRST + part // _CITATIONS, part % _CITATIONS
        cited = citing - (place + 1) * _FIRMS - (place % 5 > 0)
        return pd.DataFrame({"patent_id": citing, "citation_patent_id": cited}).assign(
            citation_date="1989-10-01", record_name="Wakefield", citation_category="cited by examiner"
        )

    _write(folder / "citations", map(citations, np.array_split(order, max(1, rows // _BATCH))))


def _write(path: Path, tables: Iterable[pd.DataFrame]) -> None:
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("table.tsv", "w", force_zip64=True) as stream,
    ):
        for number, table in enumerate(tables):
            options = pyarrow.csv.WriteOptions(
                include_header=not number, delimiter="\t", quoting_style="all_valid"
            )
            pyarrow.csv.write_csv(pa.Table.from_pandas(table), stream, options)


def process(folder: Path) -> tuple[float, float, float]:
    """CPU seconds, peak gigabytes and the last year's mean share of self-citations."""
    start = time.process_time()
    files = {path.name: known_inputs()[path.name].read(path, path.name) for path in folder.iterdir()}
    with patent_database(files) as database:
        database.select(2020)
        database.count_citations(within_firm=False)
        yearly = database.by_firm_and_year()
    share = yearly["self_citation_share"][yearly["year"] == yearly["year"].max()].mean()
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, share


def measured(rows: int) -> tuple[float, float, float]:
    """Each step gets a new process, so that the peak is its own."""
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        pool.submit(write_files, Path(folder), rows).result()
        return pool.submit(process, Path(folder)).result()


def measure() -> list[Row]:
    (small, _, _), (seconds, peak, share) = measured(ROWS // 5), measured(ROWS)
    work = f"Self-citations from {ROWS / 1e6:g} million citations, zipped"
    detail = f"{seconds:.0f} s against {small:.0f} s; a planted share of 0.2 is measured as {share:.4f}"
    return [
        Row(work, "", peak, "GB", at_most=4),
        Row(work, "a fifth of the rows", seconds / small / 5, "times linear", at_most=1.5, detail=detail),
    ]


if __name__ == "__main__":
    show(measure())
