"""The `firmsweep` command. Each module here is one subcommand, and imports heavy things only to run."""

import argparse
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence

from firmkernels.errors import InputError
from firmsweep.cluster.pool import ClusterError
from firmsweep.progress import show_messages


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    args, extra = parser.parse_known_args(arguments)
    if hasattr(args, "changes") and not any(word.startswith("-") for word in extra):
        args.changes += extra  # argparse takes no positional words after an option
    elif extra:
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    show_messages()
    try:
        if args.version:
            from importlib.metadata import version

            print(version("firmsweep"))
            return 0
        return args.run(args) or 0
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, ClusterError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="firmsweep",
        description="Heterogeneous-firm growth models. Run a whole study with `snakemake`.",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    parser.set_defaults(run=lambda _: parser.print_help())
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for found in pkgutil.iter_modules(__path__):
        if not found.name.startswith("_"):
            module = importlib.import_module(f"{__name__}.{found.name}")
            command = commands.add_parser(
                found.name.replace("_", "-"), help=module.HELP, description=module.HELP
            )
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
