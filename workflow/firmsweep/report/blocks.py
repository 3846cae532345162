"""Exhibits as the page shows them, each with its files.

A file carries all that its numbers need: the economy, the reform, the bands and the warnings. The page says those
once, above an entry's figures and tables.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from firmkernels.exhibits import Exhibit, Figure, Table
from firmsweep.core.spec import Study, at
from firmsweep.data.panel import WARNING
from firmsweep.io.captions import sentences
from firmsweep.io.shown import Finding
from firmsweep.report.chosen_figures import chosen_figure
from firmsweep.report.chosen_tables import regressions_table, results_table
from firmsweep.report.files import Files
from firmsweep.report.scoreboard import score
from firmsweep.report.scoreboard_tables import beside_exhibit
from firmsweep.report.selection import Selection
from firmsweep.report.tables import as_csv


def exhibit_block(files: Files, stem: str, exhibit: Exhibit) -> dict[str, Any]:
    found = exhibit if isinstance(exhibit, Finding) else Finding(**vars(exhibit))
    flagged = (note.removeprefix(WARNING) for note in found.notes if note.startswith(WARNING))
    warnings = list(dict.fromkeys([*found.warnings, *flagged]))

    notes = [note for note in found.notes if note.removeprefix(WARNING) not in warnings]
    context = (
        found.context if isinstance(exhibit, Finding) else sentences(f"From {stem}: {found.title}", *notes)
    )

    def block(name: str, item: Figure | Table) -> dict[str, Any]:
        # A finding's figure or table may have picked those of the warnings that concern it.
        note, has_own, _ = (
            item.note.partition(WARNING) if isinstance(exhibit, Finding) else (item.note, "", "")
        )
        whole = item if has_own else replace(item, note=_carrying(sentences(note, context), warnings))
        written = files.figure(name, whole) if isinstance(whole, Figure) else files.table(name, whole)
        return written | {"note": note.replace(found.sentence, "").strip()}

    def numbered(items: Sequence[Figure | Table]) -> list[dict[str, Any]]:
        return [block(stem if len(items) == 1 else f"{stem}.{n}", item) for n, item in enumerate(items, 1)]

    figures, tables = numbered(found.figures), numbered(found.tables)
    named = {key: block(f"{stem}.{key}", item) for key, item in found.named.items()}
    lead = named.pop("answer", None) or (figures.pop(0) if found.sentence and figures else None)
    if found.published:
        tables.append(beside_exhibit(files, stem, [score(figure) for figure in found.published]))
    return {
        "id": stem,
        "title": found.title,
        "sentence": found.sentence,
        "context": found.context,
        "warnings": warnings,
        "notes": [note for note in notes if note not in found.sentence + found.context],
        "lead": lead,
        "figures": [
            item for item in (*figures, *named.values()) if "links" in item and not _is_same(item, lead)
        ],
        "tables": [*(item for item in named.values() if "csv" in item), *tables],
    }


def _is_same(figure: dict[str, Any], lead: dict[str, Any] | None) -> bool:
    return lead is not None and figure["title"] == lead["title"]


def _carrying(note: str, warnings: Sequence[str]) -> str:
    return sentences(note, *(WARNING + text for text in warnings))


def chosen_blocks(files: Files, study: Study) -> list[dict[str, Any]]:
    """The study's own `figures:` and `tables:`."""
    blocks = []
    for name, spec in study.section("figures").items():
        with at("figures", name):
            figure = chosen_figure(selection := Selection(spec, study))
        whole = replace(figure, note=_carrying(figure.note, selection.warnings))
        about = {"id": f"figures.{name}", "note": figure.note, "warnings": selection.warnings}
        blocks.append(files.figure(name, whole, for_print=True) | about)
    for name, spec in study.section("tables").items():
        with at("tables", name):
            table = (
                regressions_table(spec, study)
                if spec.regressions
                else results_table(Selection(spec, study), spec)
            )
        data = as_csv(*table.data, _carrying(sentences(table.title, table.note), table.warnings))
        on_page = sentences(table.key, table.note)
        note = _carrying(on_page, table.warnings)
        written = files.rows(
            name, table.title, table.header, table.rows, note, csv_source=data, rules=table.rules
        )
        blocks.append(written | {"id": f"tables.{name}", "note": on_page, "warnings": table.warnings})
    return blocks
