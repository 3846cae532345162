import argparse

from firmsweep.cli._study import add_study_argument, chosen_study

HELP = "show each entry's progress and its failures by cause, also during a run"

add_arguments = add_study_argument


def run(args: argparse.Namespace) -> None:
    from firmsweep.status import status_lines

    for line in status_lines(chosen_study(args)):
        print(line, flush=True)
