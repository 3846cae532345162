import argparse
import json

from firmsweep.cli._text import aligned, assignments, json_value
from firmsweep.progress import log

HELP = "solve one steady state and print its results"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model's name, or the .py file that declares one")
    parser.add_argument("changes", nargs="*", metavar="NAME=VALUE", help="parameters and settings")
    parser.add_argument("--preset", help="start from this preset instead of the defaults")
    parser.add_argument("--network", metavar="STORE", help="a trained network, for a model that uses one")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> None:
    from firmsweep.registry import load_model
    from firmsweep.single import solve_single

    changes = assignments(args.changes)
    point = load_model(args.model).point(changes.pop("preset", args.preset), **changes)
    solution, results = solve_single(args.model, point, network=args.network)
    scalars = {item: float(solution.values[item.name]) for item in results if not item.dims}
    if remark := solution.message or solution.warning:
        log.warning("%s: %s", "warning" if solution.status == "ok" else solution.status, remark)
    if args.json:
        checks = {name: getattr(solution, name) for name in ("status", "residual", "message", "warning")}
        record = checks | {item.name: value for item, value in scalars.items()}
        inputs = {"parameters": {name: json_value(value) for name, value in point.items()}}
        print(json.dumps({name: json_value(value) for name, value in record.items()} | inputs, indent=2))
    else:
        checks_first = [("status", solution.status, ""), ("residual", float(solution.residual), "")]
        print(
            aligned([*checks_first, *((item.name, value, item.meaning) for item, value in scalars.items())])
        )
