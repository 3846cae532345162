import argparse

from firmsweep.cli._study import add_study_argument, chosen_study

HELP = "drop the finished parts that no store and no study refers to"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_argument(parser)
    parser.add_argument("-n", "--dry-run", action="store_true", help="only say what would be dropped")


def run(args: argparse.Namespace) -> None:
    from firmsweep.prune import prune

    files, size = prune(chosen_study(args), args.dry_run)
    print(f"{'would drop' if args.dry_run else 'dropped'} {files:,} files, {size / 1e6:,.1f} MB")
