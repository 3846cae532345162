"""`firmsweep doctor`: whether a cluster works with the site's settings, and what to change if not."""

import argparse
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from firmkernels.errors import InputError
from firmsweep.cli.terminal import Command
from firmsweep.core.progress import log

if TYPE_CHECKING:
    from firmsweep.cluster.diagnosis import SiteError


def _arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--profile", default="slurm", help="as for snakemake (default: slurm)")
    help_text = "how long the job may wait in the queue (default: 120)"
    parser.add_argument("--wait", type=float, default=120.0, metavar="SECONDS", help=help_text)


def _doctor(args: argparse.Namespace) -> int:
    from firmsweep.cluster.diagnosis import SiteError
    from firmsweep.cluster.trial import try_site
    from firmsweep.pipeline.plan import LOGS
    from firmsweep.pipeline.profiles import read_site, site_files

    if not args.wait > 0:
        raise InputError("--wait must be a positive number of seconds")
    files = site_files(["--profile", args.profile])
    site = read_site(files)
    if site.backend != "slurm":
        raise InputError(
            f"the profile '{args.profile}' runs on this machine: its site.yaml needs `backend: slurm`"
        )
    log.info("Submitting one job with the settings of %s", files[-1])
    try:
        waiting = {
            "queue_timeout": min(args.wait, site.queue_timeout),
            "poll_seconds": min(site.poll_seconds, 5),
        }
        findings, remarks = try_site(site.model_copy(update=waiting), LOGS)
    except SiteError as error:
        print("\n".join(_failure_lines(error, files)))
        return 1
    for check, finding in findings.items():
        print(f"ok          {check.value}: {finding}")
    print(*remarks, f"All works. Run `snakemake --profile {args.profile}`.", sep="\n")
    return 0


def _failure_lines(error: "SiteError", files: Sequence[Path]) -> Iterator[str]:
    for check in type(error.check):
        verdict = "FAILED" if check is error.check else "ok" if check in error.passed else "not tested"
        yield f"{verdict:<12}{check.value}"
    yield f"\nWhat happened: {error.problem}"
    if "queue_timeout" in error.keys:
        yield "If the queue is only busy, try again with a longer --wait."
    if keys := [key for key in error.keys if key != "queue_timeout"]:
        yield "\nWhat to change:"
        yield from (f"  {_line_of(key, files)}" for key in keys)


def _line_of(key: str, files: Sequence[Path]) -> str:
    for file in reversed(files):
        lines = file.read_bytes().replace(b"\0", b"").decode(errors="ignore").lstrip("\ufeff").splitlines()
        for number, line in enumerate(lines, 1):
            if re.match(rf"""\s*["']?{key}["']?\s*:""", line):
                return f"{file}, line {number}: {line.strip()}"
    return f"{files[-1]}, a new line: {key}: ..."


COMMANDS = {
    "doctor": Command("submit one tiny SLURM job, and say what works and what to change", _arguments, _doctor)
}
