"""`make bench`: run every benchmark, or those named, and rewrite their tables in docs/performance.md."""

import os
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks.study import ENVIRONMENT

PAGE = Path(__file__).resolve().parents[1] / "docs" / "performance.md"
_BLOCK = r"(<!-- benchmarks\.({}) -->\n)(?s:.*?)(<!-- end -->)"
_MACHINE = r"(?m)^The machine: .*$"


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor()
    memory = psutil.virtual_memory().total / 2**30
    software = f"Python {platform.python_version()}, numba {version('numba')}"
    return f"{os.cpu_count()} cores of {processor}, {memory:.0f} GB; {software}"


def without_targets(table: str) -> str:
    """The targets are for whoever runs the benchmarks. The manual gives the figures."""
    rows = (line.split(" | ") for line in table.splitlines())
    return "\n".join(" | ".join([*cells[:3], *cells[4:]]) for cells in rows)


def main(chosen: list[str]) -> None:
    known = [name for _, name, _ in re.findall(_BLOCK.format(r"\w+"), PAGE.read_text())]
    if unknown := set(chosen) - set(known):
        sys.exit(f"unknown benchmark {min(unknown)}; choose from {', '.join(known)}")
    for name in chosen or known:
        print(f"benchmarks.{name}", file=sys.stderr)
        # A process each, so that one benchmark's memory and threads do not reach the next.
        output = subprocess.check_output(
            [sys.executable, "-m", f"benchmarks.{name}"], env=ENVIRONMENT, text=True
        )
        table = "\n".join(line for line in output.splitlines() if line.startswith("|"))
        print(table, flush=True)
        start, _, end = (match := re.search(_BLOCK.format(name), page := PAGE.read_text())).groups()
        page = f"{page[: match.start()]}{start}{without_targets(table)}\n{end}{page[match.end() :]}"
        PAGE.write_text(re.sub(_MACHINE, f"The machine: {hardware()}.", page))


if __name__ == "__main__":
    main(sys.argv[1:])
