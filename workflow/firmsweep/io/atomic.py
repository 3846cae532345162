"""Write under a temporary name, then rename into place."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

DRAFT_SUFFIX = ".draft"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a free path beside `path`; the file or folder written there replaces `path` on success."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = _draft(path)
    try:
        yield draft
        if path.is_dir():
            discard(path)
        draft.replace(path)
    finally:
        remove(draft)


def discard(path: Path) -> None:
    """Remove a folder in such a way that no half of it is ever left under its name."""
    remove(path.rename(_draft(path)))


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _draft(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:12]}{DRAFT_SUFFIX}")
