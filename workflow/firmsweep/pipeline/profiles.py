"""Which site settings a run has, from the Snakemake profiles that it names."""

import argparse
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
    """The default profile's `site.yaml`, then those of the profiles named on the command line.

    The command line is read because anything that a profile passes through Snakemake, such as `config` or
    `default-resources`, is silently dropped when the user gives the same option.
    """
    from snakemake.cli import get_profile_dir

    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--profile", action="append")
    parser.add_argument("--workflow-profile", default="default")
    chosen = parser.parse_known_args(arguments)[0]
    workflow_profile = Path(chosen.workflow_profile)
    folders = [workflow_profile if workflow_profile.is_dir() else "profiles" / workflow_profile]
    for profile in chosen.profile or filter(None, [os.environ.get("SNAKEMAKE_PROFILE")]):
        found = get_profile_dir(profile) if profile != "none" else None
        if found and not (found[0] / "site.yaml").is_file() and "slurm" in profile.lower():
            raise InputError(f"the profile {found[0]} has no site.yaml, so nothing would run on SLURM")
        folders += found[:1] if found else []
    content: dict[str, Any] = {}
    for file in filter(Path.is_file, (folder / "site.yaml" for folder in folders)):
        given = {key: value for key, value in read_yaml(file).items() if value is not None}
        with at(file):
            validated(Site, given)
        content |= given
    return Site(**content)
