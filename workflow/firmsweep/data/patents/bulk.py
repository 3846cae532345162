"""A table that may be too large for memory, read a batch at a time."""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from firmkernels.errors import InputError
from firmsweep.core.progress import log
from firmsweep.data.inputs.side_table import Columns, lacks, plain
from firmsweep.io.readers.delimited import find_layout, stream_frames
from firmsweep.io.readers.numbers import trimmed
from firmsweep.io.readers.read import read_raw, reading
from firmsweep.io.readers.source import find_source

_PARQUET_ROWS = 500_000


class BulkFile:
    """`names` is that of `Columns`. `tidy` turns a batch of trimmed cells into the rows that are used."""

    def __init__(
        self,
        path: Path,
        names: Mapping[str, Sequence[str]],
        required: Sequence[str],
        tidy: Callable[[pd.DataFrame], pd.DataFrame],
    ) -> None:
        self.path, self._columns, self._tidy = path, Columns(names), tidy
        self._source = find_source(path.expanduser())
        with closing(self._cells()) as batches:
            headers, first = next(batches, ([], pd.DataFrame()))
        if first.empty:
            raise InputError("it has no rows below its header")
        self.columns = list(first)
        for name in (name for name in required if name not in first):
            raise lacks(self._columns.names[name], headers)

    def batches(self) -> Iterator[pd.DataFrame]:
        with reading(self.path):
            for headers, cells in self._cells():
                try:
                    yield self._tidy(self._data_rows(cells))
                except InputError as error:
                    raise self._under_its_header(error, headers) from None

    def _under_its_header(self, error: InputError, headers: list[str]) -> InputError:
        message = str(error)
        for place, name in self._columns.request().chosen(headers).items():
            message = message.replace(f"column '{name}'", f"column '{headers[place]}'")
        return InputError(message)

    def stage(self, target: Path) -> None:
        """Write the tidy rows as Parquet."""
        tables = (pa.Table.from_pandas(batch, preserve_index=False) for batch in self.batches())
        first = next(tables)
        with pq.ParquetWriter(target, first.schema, use_dictionary=False) as writer:
            writer.write_table(first)
            for table in tables:
                writer.write_table(table)

    def to_string(self, max_rows: int) -> str:
        """For `firmsweep inspect`, which reads the whole file to find its faults."""
        batches = self.batches()
        first = next(batches)
        rows = len(first) + sum(map(len, batches))
        return f"{first.head(max_rows).to_string(index=False)}\n{rows:,} rows"

    def _cells(self) -> Generator[tuple[list[str], pd.DataFrame], None, None]:
        source, request = self._source, self._columns.request()
        if source.format() == "text":
            layout = find_layout(source, request)
            warnings: list[str] = []
            for frame in stream_frames(source, layout, request.chosen(layout.headers), warnings):
                yield layout.headers, frame
            for warning in warnings:
                log.warning(f"{self.path}: {warning}")
        elif source.format() == "Parquet" and not source.packing:
            yield from self._parquet_cells()
        else:
            raw = read_raw(self.path, request)
            yield raw.headers, raw.frame

    def _parquet_cells(self) -> Iterator[tuple[list[str], pd.DataFrame]]:
        try:
            with pq.ParquetFile(self._source.path) as file:
                headers, row = file.schema_arrow.names, 1
                names = {
                    headers[place]: name for place, name in self._columns.request().chosen(headers).items()
                }
                for batch in file.iter_batches(_PARQUET_ROWS, columns=list(names)):
                    frame = batch.to_pandas(ignore_metadata=True, date_as_object=False).rename(columns=names)
                    yield headers, frame.set_axis(range(row, row := row + len(frame)))
        except pa.ArrowException as error:
            raise InputError(f"it looks like Parquet, but is damaged ({error})") from None

    def _data_rows(self, cells: pd.DataFrame) -> pd.DataFrame:
        """Without empty rows, notes and repeats of the header."""
        cells = pd.DataFrame({name: trimmed(cells[name]).astype("str") for name in cells})
        filled, first = cells.count(axis=1), cells.iloc[:, 0]
        wordy = first[first.str.contains("[A-Za-z_#]{2}[A-Za-z_ :]|^(?:#|[Ii][Dd]$)")]
        usual = self._columns.names[str(first.name)]
        headers = [
            cell for cell in wordy.unique() if len(cell) < 40 and cell[-1].isalpha() and plain(cell) in usual
        ]
        is_note = (filled[wordy.index] == 1) & wordy.str.contains(" ")
        return cells[filled > 0].drop(index=wordy.index[wordy.isin(headers) | is_note])
