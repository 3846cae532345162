"""Commands that need only a model: `describe` and `solve`."""

import argparse
import json

from firmsweep.cli.terminal import Command, aligned, assignments, json_value
from firmsweep.core.progress import log


def _describe_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", metavar="MODEL", help="a model's name, or its .py file")


def _describe(args: argparse.Namespace) -> None:
    from firmsweep.cli.reference import declaration_tables
    from firmsweep.core.registry import load_model, model_names

    if args.model is None:
        print(aligned((name, load_model(name).title, load_model(name).source) for name in model_names()))
        return
    model = load_model(args.model)
    print(f"{model.name}: {model.title}" + (f" ({model.source})" if model.source else ""))
    for title, rows in declaration_tables(model).items():
        print(f"\n{title}\n{aligned(rows, indent='  ')}")


def _solve_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model's name, or the .py file that declares one")
    parser.add_argument("changes", nargs="*", metavar="NAME=VALUE", help="parameters, settings and levers")
    parser.add_argument("--preset", help="start from this preset instead of the defaults")
    parser.add_argument("--network", metavar="STORE", help="a trained network, for a model that uses one")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _solve(args: argparse.Namespace) -> None:
    from firmsweep.core.levers import with_changes
    from firmsweep.core.registry import load_model
    from firmsweep.engine.single import solve_single

    changes = assignments(args.changes)
    model = load_model(args.model)
    point = with_changes(model, model.point(changes.pop("preset", args.preset)), changes)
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
            aligned(
                [*checks_first, *((item.name, value, item.description) for item, value in scalars.items())]
            )
        )


COMMANDS = {
    "describe": Command(
        "list the models, or one model's parameters, presets and results", _describe_arguments, _describe
    ),
    "solve": Command("solve one steady state and print its results", _solve_arguments, _solve),
}
