"""`firmsweep query`."""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from firmsweep.cli.terminal import Command, aligned, json_value
from firmsweep.core.progress import log
from firmsweep.io.spreadsheet import as_text

if TYPE_CHECKING:
    import pandas as pd

_MOST_WARNINGS = 10


def _query_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", type=Path, metavar="STORE", help="such as outputs/sweeps/NAME.zarr")
    parser.add_argument(
        "--where",
        nargs="+",
        action="extend",
        default=[],
        metavar="CONDITION",
        help="theta=0.3, theta=0.3,0.4, theta=0.2:0.5, 'growth>0.02' or status=ok; all must hold",
    )
    parser.add_argument(
        "--vars", default="", metavar="A,B", help="the variables to show (default: all scalars)"
    )
    extreme = parser.add_mutually_exclusive_group()
    extreme.add_argument("--best", "--max", metavar="RESULT", help="only the point where RESULT is highest")
    extreme.add_argument("--lowest", "--min", metavar="RESULT", help="only the point where RESULT is lowest")
    parser.add_argument("--group", help="a named table or figure, in a store that has several")
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table", help="default: table")


def _query(args: argparse.Namespace) -> None:
    from firmkernels.errors import unknown
    from firmsweep.io.answers import answer_of
    from firmsweep.io.query import Query
    from firmsweep.io.stores import open_store

    dataset = open_store(args.store)
    if args.group and args.group not in dataset.attrs.get("exhibits", []):
        raise unknown("group", args.group, dataset.attrs.get("exhibits", []))
    dataset = open_store(args.store, args.group) if args.group else dataset
    if is_answered := args.format == "table" and (answer := answer_of(dataset)):
        warnings = (f"Warning: {warning}" for warning in dataset.attrs["warnings"])
        print(*answer, *warnings, "", sep="\n")
    names = [name.strip() for name in args.vars.split(",") if name.strip()]
    query = Query(dataset, args.where, names or (["table_0"] if "table_0" in dataset else []))
    ranked = args.best or args.lowest
    unshown, doubts = query.warning_names(), Counter[str]()
    frames = [query.best(ranked, bool(args.best), unshown)] if ranked else query.frames(unshown)

    def without_warnings(frame: "pd.DataFrame") -> "pd.DataFrame":
        doubts.update(text for name in unshown for text in frame[name] if text)
        return frame.drop(columns=unshown)

    if not {"table": _table, "csv": _csv, "json": _json}[args.format](map(without_warnings, frames)):
        log.warning("no point meets these conditions")
    for text, rows in doubts.most_common(_MOST_WARNINGS):
        log.warning("warning, for %s of these rows: %s", f"{rows:,}", text)
    for text in () if is_answered else dataset.attrs.get("warnings", ()):
        log.warning("warning: %s", text)


def _table(frames: Iterable["pd.DataFrame"]) -> int:
    rows = 0
    for frame in (frame for frame in frames if len(frame)):
        frame = frame.drop(
            columns=[name for name in ("message", "warning") if name in frame and not frame[name].any()]
        )
        print(aligned([frame.columns, *frame.itertuples(index=False)]))
        rows += len(frame)
    return rows


def _csv(frames: Iterable["pd.DataFrame"]) -> int:
    rows = 0
    for number, frame in enumerate(frames):
        texts = {name: cells.map(as_text) for name, cells in frame.items() if cells.dtype.kind not in "biuf"}
        frame.assign(**texts).to_csv(sys.stdout, index=False, header=not number)
        rows += len(frame)
    return rows


def _json(frames: Iterable["pd.DataFrame"]) -> int:
    rows = 0
    print("[", end="")
    for record in (record for frame in frames for record in frame.to_dict("records")):
        print(
            "," if rows else "", json.dumps({k: json_value(v) for k, v in record.items()}), sep="\n", end=""
        )
        rows += 1
    print("\n]")
    return rows


COMMANDS = {"query": Command("select from a store, and print a table, CSV or JSON", _query_arguments, _query)}
