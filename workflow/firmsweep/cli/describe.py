import argparse

from firmsweep.cli._text import aligned

HELP = "list the models, or one model's parameters, presets and results"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", metavar="MODEL")


def run(args: argparse.Namespace) -> None:
    from firmsweep.reference import declaration_tables
    from firmsweep.registry import load_model, model_names

    if args.model is None:
        print(aligned((name, load_model(name).title, load_model(name).source) for name in model_names()))
        return
    model = load_model(args.model)
    print(f"{model.name}: {model.title}" + (f" ({model.source})" if model.source else ""))
    for title, rows in declaration_tables(model).items():
        print(f"\n{title}\n{aligned(rows, indent='  ')}")
