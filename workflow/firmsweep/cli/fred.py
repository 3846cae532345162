"""`firmsweep fred`."""

import argparse
from pathlib import Path

HELP = "download the price indexes that the recipes use, or other series, from FRED"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("series", nargs="*", metavar="ID", help="FRED ids (default: the three price indexes)")
    parser.add_argument("--to", type=Path, default=Path("data"), metavar="DIR", help="default: data")
    parser.add_argument(
        "--url",
        default="https://fred.stlouisfed.org/graph/fredgraph.csv",
        help="of FRED's CSV service or a mirror",
    )


def run(args: argparse.Namespace) -> None:
    from firmsweep.panels.fred import DEFAULT_SERIES, download

    for series in args.series or DEFAULT_SERIES:
        print(download(series, args.to, args.url), flush=True)
