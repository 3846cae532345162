"""Waiting for files that another machine wrote. A shared file system can take a minute to show them."""

import contextlib
import os
import time
from collections.abc import Iterable
from pathlib import Path


def still_missing(paths: Iterable[Path], seconds: float) -> list[Path]:
    """Wait until each path is listed in its folder. Returns those that are not, after `seconds`."""
    deadline, pause = time.monotonic() + seconds, 0.05
    missing = _unlisted(list(paths))
    while missing and time.monotonic() < deadline:
        for folder in {path.parent for path in missing}:
            with contextlib.suppress(OSError):
                os.utime(folder)  # NFS drops its cached listing of a folder that it has changed itself
        time.sleep(pause)
        missing, pause = _unlisted(missing), min(2 * pause, 1.0)
    return missing


def _unlisted(paths: list[Path]) -> list[Path]:
    listed: set[Path] = set()
    for folder in {path.parent for path in paths}:
        with contextlib.suppress(OSError):
            listed.update(folder.iterdir())
    return [path for path in paths if path not in listed]
