"""Commands on data files: `fred` and `inspect`."""

import argparse
from pathlib import Path

from firmsweep.cli.terminal import Command, assignments


def _fred_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("series", nargs="*", metavar="ID", help="FRED ids (default: the three price indexes)")
    parser.add_argument("--to", type=Path, default=Path("data"), metavar="DIR", help="default: data")
    parser.add_argument(
        "--url",
        default="https://fred.stlouisfed.org/graph/fredgraph.csv",
        help="of FRED's CSV service or a mirror",
    )


def _fred(args: argparse.Namespace) -> None:
    from firmsweep.data.inputs.fred import DEFAULT_SERIES, download

    for series in args.series or DEFAULT_SERIES:
        print(download(series, args.to, args.url), flush=True)


def _inspect_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument(
        "--inputs", type=Path, metavar="DIR", help="the folder of deflators, patents and so on"
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help="map a column, as in sale=Turnover",
    )
    parser.add_argument("--currency", default="USD", help="the curcd to keep, or 'any' (default: USD)")
    parser.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="a point or a comma")
    parser.add_argument("--dates", choices=["day_first", "month_first"])
    parser.add_argument("--encoding", help="of a text file that is neither Unicode nor Windows-1252")
    parser.add_argument("--sheet", help="of a workbook")


def _inspect(args: argparse.Namespace) -> None:
    from firmsweep.cli.inspection import describe_file

    reading = {key: getattr(args, key) for key in ("decimal", "dates", "encoding", "sheet")}
    reading |= {
        "columns": assignments(args.column),
        "currency": None if args.currency == "any" else args.currency,
    }
    for paragraph in describe_file(args.file, args.inputs, reading):
        print(paragraph, end="\n\n", flush=True)


COMMANDS = {
    "fred": Command(
        "download the price indexes that the recipes use, or other series, from FRED", _fred_arguments, _fred
    ),
    "inspect": Command(
        "show what a data file was read as, and what each recipe would keep or lack",
        _inspect_arguments,
        _inspect,
    ),
}
