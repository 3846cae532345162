"""Each figure and table as a file of its own, and as what the page needs to show it."""

import base64
import hashlib
import json
import re
import shutil
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from firmkernels.exhibits import Figure, Table
from firmsweep.report.places import LATEST, STUDIES
from firmsweep.report.tables import as_csv, as_latex, shown

_EMBEDDED_BYTES = 10_000_000  # further figures are linked, which keeps the page small
_MOST_ROWS_SHOWN = 400
_DRAWING_CODE = Path(__file__).with_name("draw.py").read_bytes()


class Files:
    """Writes `figures/` and `tables/` beside the page. An unchanged figure is not drawn again."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._written: set[Path] = set()
        self._embedded = 0

    def figure(self, stem: str, figure: Figure) -> dict[str, Any]:
        path = self._claim("figures", stem, ".svg")
        content = json.dumps(asdict(figure), default=lambda values: np.asarray(values).tolist())
        identifier = hashlib.sha256(content.encode() + _DRAWING_CODE).hexdigest()
        text = path.read_text("utf-8") if path.exists() else ""
        if identifier not in text or not text.rstrip().endswith("</svg>"):
            from firmsweep.report.draw import svg

            path.write_text(text := svg(figure, identifier), "utf-8")
        source = "data:image/svg+xml;base64," + base64.b64encode(text.encode()).decode()
        self._embedded += len(source)
        width = re.search(r'<svg[^>]* width="([\d.]+)pt"', text)
        return {
            "title": figure.title,
            "note": figure.note,
            "file": f"figures/{path.name}",
            "source": source if self._embedded <= _EMBEDDED_BYTES else None,
            "width": round(float(width[1]) * 4 / 3) if width else 600,
        }

    def table(self, stem: str, table: Table) -> dict[str, Any]:
        values = np.asarray(table.values, dtype=float).reshape(len(table.rows), len(table.columns)).tolist()
        rows = [[str(label), *cells] for label, cells in zip(table.rows, values, strict=True)]
        return self.rows(stem, table.title, ["", *table.columns], rows, table.note)

    def rows(
        self,
        stem: str,
        title: str,
        header: Sequence[str],
        rows: Sequence[Sequence[Any]],
        note: str = "",
        latex_source: str = "",
    ) -> dict[str, Any]:
        csv, latex = (self._claim("tables", stem, suffix) for suffix in (".csv", ".tex"))
        csv.write_text(
            as_csv([header[0] or title, *header[1:]], rows), "utf-8"
        )  # the title may say "simulated"
        latex.write_text(latex_source or as_latex(title, header, rows, note), "utf-8")
        return {
            "title": title,
            "note": note,
            "header": header,
            "is_text": [isinstance(cell, str) for cell in (rows[0] if rows else header)],
            "rows": [list(map(shown, row)) for row in rows[:_MOST_ROWS_SHOWN]],
            "rows_left_out": max(0, len(rows) - _MOST_ROWS_SHOWN),
            "csv": f"tables/{csv.name}",
            "latex": f"tables/{latex.name}",
        }

    def finish(self) -> None:
        """Copy the files to where every study's are, and remove those that this study no longer has."""
        listing = self.folder / ".written"
        names = {str(path.relative_to(self.folder)) for path in self._written}
        stale = set(listing.read_text().split() if listing.exists() else []) - names
        for name in stale:
            (self.folder / name).unlink(missing_ok=True)
            (LATEST / name).unlink(missing_ok=True)
            if others := sorted(STUDIES.glob(f"*/{name}"), key=lambda path: path.stat().st_mtime):
                shutil.copyfile(others[-1], LATEST / name)
        for name in names:
            (LATEST / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(self.folder / name, LATEST / name)
        listing.write_text("\n".join(sorted(names)))

    def _claim(self, kind: str, stem: str, suffix: str) -> Path:
        path = self.folder / kind / (re.sub(r"[^A-Za-z0-9_.-]", "_", stem) + suffix)
        if path in self._written:
            return self._claim(kind, stem + "_", suffix)
        path.parent.mkdir(parents=True, exist_ok=True)
        self._written.add(path)
        return path
