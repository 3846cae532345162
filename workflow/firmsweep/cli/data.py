"""Commands on data files: `fred` and `inspect`."""

import argparse
from pathlib import Path

from firmsweep.cli.terminal import Command, assignments


def _fred_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("series", nargs="*", metavar="ID", help="FRED ids (default: the three price indexes)")
    parser.add_argument(
        "--to", type=Path, default=Path("data"), metavar="DIR", help="the folder to write to (default: data)"
    )
    parser.add_argument(
        "--url",
        default="https://fred.stlouisfed.org/graph/fredgraph.csv",
        help="the address of FRED's CSV service or a mirror",
    )


def _fred(args: argparse.Namespace) -> None:
    from firmsweep.data.inputs.fred import DEFAULT_SERIES, download

    for series in args.series or DEFAULT_SERIES:
        print(download(series, args.to, args.url), flush=True)


def _inspect_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a panel, or one of its input files")
    parser.add_argument(
        "--inputs", type=Path, metavar="DIR", help="the folder of deflators, patents and so on"
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help="map a column, as in sale=Turnover; repeat firm= for a firm that several columns name",
    )
    parser.add_argument("--currency", default="USD", help="the curcd to keep, or 'any' (default: USD)")
    parser.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: a point or a comma"
    )
    parser.add_argument("--dates", choices=["day_first", "month_first"], help="where the dates allow both")
    parser.add_argument("--encoding", help="that of a text file that is neither Unicode nor Windows-1252")
    parser.add_argument("--sheet", help="the name of a workbook's sheet")
    lists = {
        "--blank": ("CODE", "a further code for a missing value, as in --blank=-99"),
        "--verbatim": ("COLUMN", "keep a column as text, with no code read as a blank"),
        "--prefer": (
            "COLUMN=A,B",
            "choose among a firm-year's rows: values from the best, or largest or smallest",
        ),
    }
    for flag, (metavar, text) in lists.items():
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=text)


def _inspect(args: argparse.Namespace) -> None:
    from firmsweep.cli.inspection import describe_file

    reading = {key: getattr(args, key) for key in ("decimal", "dates", "encoding", "sheet", "verbatim")}
    parts = [word.removeprefix("firm=") for word in args.column if word.startswith("firm=")]
    columns = assignments(word for word in args.column if not word.startswith("firm="))
    reading |= {
        "columns": columns | ({"firm": parts} if parts else {}),
        "blanks": args.blank,
        "prefer": {name: values.split(",") for name, values in assignments(args.prefer).items()},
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
