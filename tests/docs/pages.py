"""The code blocks of a Markdown page. A comment just before a block says `not run` or `file: NAME`."""

import re
from typing import NamedTuple

_BLOCK = re.compile(r"(?:^<!-- (.*?) -->\n+)?^```(\w*)\n((?s:.*?))^```$", re.MULTILINE)


class Block(NamedTuple):
    language: str
    text: str
    file: str | None


def blocks(page):
    return [
        Block(language, text, mark.removeprefix("file: ") if mark.startswith("file: ") else None)
        for mark, language, text in _BLOCK.findall(page.read_text())
        if mark != "not run"
    ]
