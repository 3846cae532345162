"""The systems on which firmsweep runs."""

import sys

from firmkernels.errors import InputError


def require_posix() -> None:
    """Solving needs file locks, signals and inherited pipes. Without them every point would end as an error."""
    if sys.platform == "win32":
        raise InputError(
            "firmsweep does not run on native Windows: use WSL (https://learn.microsoft.com/windows/wsl)"
        )
