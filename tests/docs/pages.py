"""The code blocks of a Markdown page, and running them.

A comment just before a block says what it is:
- `not run`: it needs what the tests lack;
- `file: NAME`: it is saved under that name;
- `slow`: only `make examples` runs it;
- `output`: it is what the block before it prints; of a shell block, its last line.

`python -m tests.docs.pages PAGE...` runs every block of these pages, and rewrites their outputs.
"""

import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from tests.pipeline.study import BIN, REPOSITORY

from firmsweep.cli import main
from firmsweep.pipeline.study import checked_study, read_study_files

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").rglob("*.md"))]
_BLOCK = re.compile(r"(?:^<!-- (.*?) -->\n+)?^```(\w*)\n((?s:.*?))^```$", re.MULTILINE)
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


class Block(NamedTuple):
    language: str
    text: str
    mark: str
    span: tuple[int, int]

    @property
    def file(self):
        return self.mark.removeprefix("file: ") if self.mark.startswith("file: ") else None


def blocks(page, also_not_run=False):
    found = (Block(one[2], one[3], one[1] or "", one.span(3)) for one in _BLOCK.finditer(page.read_text()))
    return [block for block in found if also_not_run or block.mark != "not run"]


def outputs(page, folder, slow=False):
    """Run the page in a new study folder. Gives each output that it shows, with what was really printed."""
    main(["init", str(folder)])
    names, printed, pairs = {"__name__": "__main__"}, None, []
    with (
        contextlib.chdir(folder),
        mock.patch.dict(os.environ, PATH=f"{BIN}:{os.environ['PATH']}"),
        mock.patch.object(sys, "path", list(sys.path)),
    ):
        for block in blocks(page):
            if block.mark != "output":
                printed = _run(block, page, names) if slow or block.mark != "slow" else None
            elif printed is not None:
                pairs.append(
                    (block, "".join(f"{line.rstrip()}\n" for line in printed.strip("\n").splitlines()))
                )
    return pairs


def _run(block, page, names):
    file = Path(block.file or "snippet")
    file.parent.mkdir(exist_ok=True)
    file.write_text(block.text)
    if block.language in ("sh", "bash"):
        *first, last = block.text.splitlines()
        command = ["bash", "-euo", "pipefail", "-c", "\n".join(["{ :", *first, "} >&2", last])]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        if block.language == "yaml":
            assert list(checked_study(read_study_files([file]), page.name).entries())
        elif block.language == "python" and not block.file:
            exec(compile(block.text, page.name, "exec"), names)
    return printed.getvalue()


def agree(shown, printed):
    """The same words, and the same numbers but for what another processor may change: their last digit or fifth."""
    ours, theirs = (_NUMBER.split("".join(f"{word} " for word in text.split())) for text in (shown, printed))
    if len(ours) != len(theirs) or ours[::2] != theirs[::2]:
        return False
    return all(abs(float(a) - float(b)) <= _slack(a) for a, b in zip(ours[1::2], theirs[1::2], strict=True))


def _slack(number):
    decimals = len(number.partition(".")[2])
    last_digit = 1.01 * 10.0**-decimals if decimals > 2 and "e" not in number else 0
    return max(last_digit, 1e-5 * abs(float(number)), 1e-8)


def rewrite(page):
    text = page.read_text()
    with tempfile.TemporaryDirectory() as folder:
        for block, printed in reversed(outputs(page, folder, slow=True)):
            text = text[: block.span[0]] + printed + text[block.span[1] :]
    page.write_text(text)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        if any(block.mark == "output" for block in blocks(page)):
            rewrite(page)
