"""Whether the review file is still as it was written. Planning asks this, so it imports nothing heavy."""

import csv
import io
from pathlib import Path

HEADERS = ["decision", "assignee", "company", "gvkey", "score", "patents", "reason"]
ENCODING = "utf-8-sig"  # the mark tells Excel that it is UTF-8
REASONS = {"close": "similar names", "tied": "several firms fit", "numbered": "the numbers differ"}


def is_edited(path: Path) -> bool:
    """True for anything but our own layout with no decision in it."""
    if not path.is_file():
        return False
    try:
        header, *rows = csv.reader(io.StringIO(path.read_bytes().decode(ENCODING), newline=""))
    except (ValueError, csv.Error):
        return True
    untouched = (len(row) == len(HEADERS) and not row[0] and row[-1] in REASONS.values() for row in rows)
    return header != HEADERS or not all(untouched)
