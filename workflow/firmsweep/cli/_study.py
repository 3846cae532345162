"""Which study `status` and `prune` speak of."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from firmsweep.config.study import Study


def add_study_argument(parser: argparse.ArgumentParser) -> None:
    help_text = "the study (default: the one that last ran here, or config/config.yaml)"
    parser.add_argument("--configfile", type=Path, nargs="+", metavar="FILE", help=help_text)


def chosen_study(args: argparse.Namespace) -> "Study":
    from firmsweep.config.read import DEFAULT_STUDY, checked_study, read_study_files
    from firmsweep.plan import LAST_RUN

    last = json.loads(LAST_RUN.read_text())["files"] if LAST_RUN.exists() else []
    files = args.configfile or list(filter(Path.exists, map(Path, last))) or [DEFAULT_STUDY]
    return checked_study(read_study_files(files), " + ".join(map(str, files)))
