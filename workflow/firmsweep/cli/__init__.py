"""The `firmsweep` command. Its subcommands import heavy things only to run."""

import argparse
import os
import sys
from collections.abc import Sequence

from firmkernels.errors import InputError
from firmsweep.cli import data, doctor, models, queries, studies
from firmsweep.cluster.pool import ClusterError
from firmsweep.core.platforms import require_posix
from firmsweep.core.progress import show_messages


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
        require_posix()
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
        prog="firmsweep", description="Heterogeneous-firm growth models. Run a whole study with `snakemake`."
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    parser.set_defaults(run=lambda _: parser.print_help())
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, command in sorted(
        (data.COMMANDS | doctor.COMMANDS | models.COMMANDS | queries.COMMANDS | studies.COMMANDS).items()
    ):
        own = commands.add_parser(name, help=command.help, description=command.help)
        command.add_arguments(own)
        own.set_defaults(run=command.run)
    return parser
