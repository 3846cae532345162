"""Delimited text: working out its encoding and separator, and streaming the wanted columns with Arrow."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from firmkernels.errors import InputError
from firmsweep.core.progress import Progress
from firmsweep.io.readers.blanks import quotes_its_text
from firmsweep.io.readers.raw import (
    ROWS_SEARCHED,
    RawTable,
    Request,
    bad_cells,
    find_header,
    name_rows,
    recognised,
    require_cells,
    tidy,
)
from firmsweep.io.readers.source import Source

_SAMPLE_BYTES = 1 << 19
_BLOCK_BYTES = 1 << 23
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}  # the first wins a tie
_LEGACY = "It is not UTF-8, and was read as Windows-1252. If names look wrong, set encoding."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Layout:
    encoding: str | None  # None: UTF-8 or, failing that, Windows-1252
    separator: str
    headers: list[str]  # as many as a row has fields
    lines_before_data: int
    quotes_text: bool = False  # so an NA without quotes is a blank
    # Arrow fails on a footnote that is not UTF-8, so such a file passes through Latin-1, which keeps every byte.
    via_latin: bool = False


def find_layout(source: Source, request: Request) -> Layout:
    sample = source.head(_SAMPLE_BYTES)
    encoding = _encoding(sample, request.encoding)
    text = _decode_sample(sample, encoding)
    if len(sample) == _SAMPLE_BYTES:
        text = text[: max(text.rfind("\n"), text.rfind("\r")) + 1]
    if "\0" in text or re.match(r"\s*(<[!?a-zA-Z][^\n]*>|[\[{]\s*[\"{])", text):
        raise InputError("it is not a table: save it as CSV, Excel, Stata, SAS or Parquet")
    tried = [found for mark in _SEPARATORS if (found := _try_separator(text, mark, encoding, request))]
    if not tried:
        raise InputError("it holds no table")
    layout = max(tried, key=lambda found: found[0])[1]
    lines = text.splitlines()[layout.lines_before_data - 1 :]
    via_latin = encoding is None and "\ufffd" in codecs.utf_8_decode(sample, "replace")[0]
    return replace(layout, quotes_text=quotes_its_text(lines[:ROWS_SEARCHED]), via_latin=via_latin)


def read_delimited(source: Source, request: Request) -> RawTable:
    layout = find_layout(source, request)
    chosen = request.chosen(layout.headers)
    warnings: list[str] = []
    frames, rows = [], 0
    for frame in stream_frames(source, layout, chosen, warnings):
        frames.append(frame)
        rows += len(frame)
        require_cells(rows, len(chosen))
    whole = pd.concat(frames) if frames else pd.DataFrame(columns=list(chosen.values()), dtype="str")
    encoding = "Windows-1252" if _LEGACY in warnings else layout.encoding or "utf-8"
    description = f"text in {encoding}, separated by {_SEPARATORS[layout.separator]}"
    separator = layout.separator if len(layout.headers) > 1 else ""
    return RawTable(whole, layout.headers, description, separator, warnings, layout.quotes_text)


def stream_frames(
    source: Source, layout: Layout, chosen: dict[int, str], warnings: list[str]
) -> Iterator[pd.DataFrame]:
    """The chosen columns as text, a few megabytes at a time and indexed by row number. Adds to `warnings`."""
    odd_rows: dict[int, str] = {}
    row, is_legacy = layout.lines_before_data + 1, False
    for batch in _stream(source, layout, list(chosen), odd_rows):
        numbers = np.arange(row, row + batch.num_rows + len(odd_rows))
        numbers = numbers[~np.isin(numbers, list(odd_rows))][: batch.num_rows]
        row = numbers.max(initial=row - 1) + 1
        columns = {}
        for name, column in zip(chosen.values(), batch.columns, strict=True):
            column = _original_bytes(column) if layout.via_latin else column
            try:
                columns[name] = column.cast(pa.string()).to_pandas()
            except pa.ArrowInvalid:
                columns[name], is_legacy = _decode_legacy(column), True
        frame = pd.DataFrame(columns).set_axis(numbers)
        for name in frame.columns[-1:]:  # in any other column, an open quote changes the count of fields
            swallowed = f"\n(?:[^\n]*?[{layout.separator}]){{{min(len(layout.headers) - 1, 20)}}}"
            if len(wrong := frame[name][frame[name].str.contains(swallowed)]):
                _judge_odd_rows(odd_rows, layout)
                raise bad_cells(wrong, "this cell holds the rows below it. Is a quote left open?")
        yield frame
    warnings += _judge_odd_rows(odd_rows, layout) + ([_LEGACY] if is_legacy else [])


def _encoding(sample: bytes, given: str | None) -> str | None:
    for mark, name in _MARKS:
        if sample.startswith(mark):
            return name
    if given is not None:
        try:
            b"a".decode(given, "ignore")
        except LookupError:
            raise InputError(f"unknown encoding '{given}': try utf-8, cp1252 or shift_jis") from None
        return given
    even, odd = sample[:400:2].count(0), sample[1:400:2].count(0)
    if max(even, odd) > len(sample[:400]) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_sample(sample: bytes, encoding: str | None) -> str:
    try:
        text = codecs.getincrementaldecoder(encoding or "utf-8")().decode(sample)
    except UnicodeError:
        if encoding is not None:
            raise InputError(f"it is not valid {encoding} text") from None
        text = sample.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    return text.lstrip("\ufeff")


def _try_separator(
    text: str, separator: str, encoding: str | None, request: Request
) -> tuple[tuple[float, ...], Layout] | None:
    """The layout if this is the separator, with a score of how well it fits."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        records = [([tidy(cell) for cell in row], reader.line_num) for row in islice(reader, ROWS_SEARCHED)]
    except csv.Error:
        return None
    rows = [[] if re.fullmatch("sep=.?", "".join(row), re.IGNORECASE) else row for row, _ in records]
    if (place := find_header(rows, request.expected)) is None:
        return None
    headers, below = rows[place], [row for row in rows[place + 1 :] if any(row)]
    widths = Counter(map(len, below))
    usual = max(widths, key=lambda width: (widths[width], width == len(headers)), default=len(headers))
    counted = all(row[0] == str(number) for number, row in enumerate(below, 1))
    if (
        usual == len(headers) + 1
        and counted
        and any(row[-1] for row in below)
        and f'"\n"1"{separator}' in text.replace("\r", "")
    ):
        headers = ["", *headers]  # R's write.table gives its row names no header
    # The header or the rows may end in a separator that the other lacks.
    if not any(headers[usual:]) and not any(any(row[len(headers) :]) for row in below):
        headers = (headers + [""] * usual)[:usual]
    fit = widths[len(headers)] / len(below) if below else 1.0
    matches = recognised(headers, request.expected) if request.expected else 0
    is_table = sum(map(bool, headers)) > 1 and not any(
        re.fullmatch(r"[-+\d.]+", cell) for cell in headers[:2]
    )
    score = (matches, is_table, fit, -place, -len("".join(headers)) * (not is_table))
    return score, Layout(encoding, separator, headers, records[place][1])


def _stream(
    source: Source, layout: Layout, places: list[int], odd_rows: dict[int, str]
) -> Iterator[pa.RecordBatch]:
    """The wanted columns as bytes. The rows that have another count of fields go to `odd_rows`, by number."""

    def set_aside(row: Any) -> str:
        odd_rows[row.number] = row.text
        return "skip" if len(odd_rows) < 1_000_000 else "error"

    names = [str(place) for place in range(len(layout.headers))]
    schema = pa.schema([(names[place], pa.binary()) for place in places])
    megabytes = source.size() >> 20
    with source.open() as stream, Progress(source.path.name * bool(megabytes), megabytes, "MB") as progress:
        try:
            for batch in pyarrow.csv.open_csv(
                stream,
                pyarrow.csv.ReadOptions(
                    use_threads=False,  # row numbers are known only on one thread
                    block_size=_BLOCK_BYTES,
                    skip_rows=layout.lines_before_data,
                    column_names=names,
                    encoding="latin-1" if layout.via_latin else layout.encoding or "utf8",
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=layout.separator,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=set_aside,
                ),
                pyarrow.csv.ConvertOptions(
                    column_types=schema,
                    include_columns=schema.names,
                    null_values=["NA"],
                    strings_can_be_null=layout.quotes_text,
                    quoted_strings_can_be_null=False,
                ),
            ):
                yield batch
                progress.advance(min(_BLOCK_BYTES >> 20, megabytes - progress.done))
        except (pa.ArrowInvalid, UnicodeError) as error:
            _judge_odd_rows(odd_rows, layout)
            if not re.search("Empty CSV|Could not skip", str(error)):
                hint = "set encoding, as to cp1252" if "\ufffd" in str(error) else "is a quote left open?"
                raise InputError(f"it cannot be read as text; {hint} ({error})") from None


def _judge_odd_rows(odd_rows: dict[int, str], layout: Layout) -> list[str]:
    """Empty rows and lines of prose are left out. Any other row with too few or many fields is an error."""
    filled = {number: text for number, text in odd_rows.items() if tidy(text).strip(f'{layout.separator}" ')}
    broken = [number for number, text in filled.items() if not _is_prose(text, layout.separator)]
    if broken:
        raise InputError(
            f"{name_rows(broken)}: the header has {len(layout.headers)} fields separated by "
            f"{_SEPARATORS[layout.separator]}, unlike {filled[broken[0]][:80]!r}. "
            "Is the file cut short, or does a value hold an unquoted separator or quote?"
        )
    return [f"Notes were left out in {name_rows(filled)}."] if filled else []


def _is_prose(line: str, separator: str) -> bool:
    if "\n" in line:
        return False
    return line.startswith("#") or (separator not in line and bool(re.search(r"[^\W\d]{2}\W* \W*\w", line)))


def _original_bytes(column: pa.Array) -> pa.Array:
    text = column.cast(pa.string())
    if pyarrow.compute.string_is_ascii(text).false_count == 0:
        return column
    coded = text.dictionary_encode()
    cells = [cell.encode("latin-1") for cell in coded.dictionary.to_pylist()]
    return pa.array(cells, pa.binary()).take(coded.indices)


def _decode_legacy(column: pa.Array) -> pd.Series:
    def decode(cell: bytes) -> str:
        try:
            return cell.decode()
        except UnicodeDecodeError:
            return cell.decode("cp1252", "replace")

    coded = column.dictionary_encode()
    return (
        pa.array([decode(cell) for cell in coded.dictionary.to_pylist()], pa.string())
        .take(coded.indices)
        .to_pandas()
    )
