"""Where the workflow's own files are: inside the installed package, or at the top of a checkout."""

from pathlib import Path

__all__ = ["SNAKEFILE"]  # every study folder's Snakefile includes it

_PACKAGE = Path(__file__).resolve().parent
BUNDLE = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parents[1]
SNAKEFILE = str(BUNDLE / "Snakefile")
SCHEMA = BUNDLE / "config" / "study.schema.json"
