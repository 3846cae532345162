"""Which site settings a run has, from the Snakemake profiles that it names."""

import argparse
import contextlib
import inspect
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from firmkernels.errors import InputError
from firmsweep.cluster.site import Site
from firmsweep.core.spec import at
from firmsweep.core.validation import validated
from firmsweep.io.yaml_files import read_yaml


def chosen_site(arguments: Sequence[str]) -> Site:
    return read_site(site_files(arguments))


def read_site(files: Sequence[Path]) -> Site:
    """Later files override earlier ones."""
    content: dict[str, Any] = {}
    for file in files:
        given = {key: value for key, value in read_yaml(file).items() if value is not None}
        with at(file):
            validated(Site, given)
        content |= given
    return Site(**content)


def site_files(arguments: Sequence[str]) -> list[Path]:
    """The default profile's `site.yaml`, then those of the profiles named on the command line.

    The command line is read because anything that a profile passes through Snakemake, such as `config` or
    `default-resources`, is silently dropped when the user gives the same option.
    """
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--profile", action="append")
    parser.add_argument("--workflow-profile", default="default")
    chosen = parser.parse_known_args(arguments)[0]
    origin, name = _where_snakemake_started(), chosen.workflow_profile
    places = (start / folder / name for start in (Path(), origin) for folder in ("", "profiles"))
    folders = list(filter(Path.is_dir, places))[:1]
    named = chosen.profile or filter(None, [os.environ.get("SNAKEMAKE_PROFILE")])
    folders += [_profile_folder(profile, origin) for profile in named if profile != "none"]
    return list(filter(Path.is_file, (folder / "site.yaml" for folder in folders)))


def _profile_folder(profile: str, origin: Path) -> Path:
    """The working folder's own profile of this name, or else the one that Snakemake found."""
    from snakemake.cli import get_profile_dir

    found = get_profile_dir(profile) if Path(profile).exists() else None
    folder = found and found[0]
    if not folder:
        with contextlib.chdir(origin):
            folder = (found := get_profile_dir(profile)) and found[0].absolute()
    if not folder:
        raise InputError(f"the profile '{profile}' was not found in {origin}, so where to run is not known")
    if "slurm" in profile.lower() and not (folder / "site.yaml").is_file():
        raise InputError(f"the profile {folder} has no site.yaml, so nothing would run on SLURM")
    return Path(folder)


def _where_snakemake_started() -> Path:
    """Snakemake finds profiles before it moves to `--directory`, and tells a Snakefile nothing of where it was."""
    from snakemake.api import WorkflowApi
    from snakemake.workflow import Workflow

    origin, frame = Path.cwd(), inspect.currentframe()
    while frame is not None:
        caller = frame.f_locals.get("self")
        if isinstance(caller, (Workflow, WorkflowApi)):
            origin = getattr(getattr(caller, "_workdir_handler", None), "olddir", None) or origin
        frame = frame.f_back
    return origin
