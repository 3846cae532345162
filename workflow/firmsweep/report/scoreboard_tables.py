"""The scoreboard's tables, for the page and as files."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from firmsweep.core.spec import Study
from firmsweep.report.files import Files
from firmsweep.report.scoreboard import CAUSES, READINGS, RULES, Score, totals
from firmsweep.report.tables import Numeral, as_csv, as_longtable, shown

_BOTH = ("ours", "verdict", "ours_as_published", "verdict_as_published")
_GAPS = ("gap_percent", "sign_agrees", "gap_percent_as_published", "sign_agrees_as_published")
_ON_PAGE = ("figure", "published", *_BOTH, *_GAPS, "cause")
_PRINTED = ("figure", "published", *_BOTH, "cause")
_TOTALS: dict[str, tuple[str, list[str]]] = {
    "totals": ("Published numbers by verdict", [*RULES, "all"]),
    "causes": ("Numbers that differ, by sign and by cause", ["differs", "wrong sign", *CAUSES]),
}


def beside_exhibit(files: Files, stem: str, scores: Sequence[Score]) -> dict[str, Any]:
    header = _without_repeats(("figure", "published", *_BOTH, "cause", "reason"), scores)
    rows, exact = [_readable(row, header) for row in scores], as_csv(header, _cells(scores, header))
    return files.rows(f"{stem}.published", "Beside the published numbers", header, rows, csv_source=exact)


def papers_of(study: Study) -> dict[str, str]:
    """Each entry's paper, which is its model or recipe, or else that of its panel. One with neither stands alone."""
    papers = {}
    for section, name in study.entries():
        spec, stem = study.spec(section, name), f"{section}.{name}"
        while not (paper := _paper_named(spec)) and getattr(spec, "panel", None):
            spec = study.spec("panels", spec.panel)
        papers[stem] = paper or stem
    return papers


def _paper_named(spec: Any) -> str | None:
    return getattr(spec, "model", None) or getattr(spec, "recipe", None)


def scoreboard(
    files: Files,
    entries: Mapping[str, Sequence[tuple[str, Score]]],
    papers: Mapping[str, str],
    classics: Collection[str] = (),
) -> dict[str, Any]:
    """`entries` hold each score with the id of its exhibit on the page. A score also names its entry and exhibit.

    The entries in `classics` stand beside other people's programs and not papers, so they are counted apart.
    """
    groups = {stem: [row for _, row in rows] for stem, rows in entries.items()}
    everything = [row for rows in groups.values() for row in rows]
    counted: dict[str, list[Score]] = {}
    for label, is_classic in (("all", False), ("apart: classics, beside others' programs", True)):
        if own := {stem: rows for stem, rows in groups.items() if (stem in classics) == is_classic}:
            counted |= own | {label: [row for rows in own.values() for row in rows]}
    counts = {suffix: {stem: totals(rows, suffix) for stem, rows in counted.items()} for suffix in READINGS}
    tables = [
        files.rows(
            f"scoreboard.{kind}{suffix}",
            f"{heading}: {READINGS[suffix]}",
            ["entry", *columns],
            [[stem, *(count[name] for name in columns)] for stem, count in counts[suffix].items()],
        )
        for kind, (heading, columns) in _TOTALS.items()
        for suffix in (READINGS if _has_reading(everything) else [""])
    ]
    title, header = "Replication scoreboard", list(everything[0])
    by_paper: dict[str, list[tuple[str, Score]]] = {}
    for stem, linked in entries.items():
        by_paper.setdefault(papers[stem], []).extend(linked)
    parts: dict[str, list[list[Any]]] = {}
    for paper, linked in by_paper.items():
        for _, row in linked:
            cells = [row["figure"].replace("_", " "), *_readable(row, _PRINTED[1:])]  # a name can then wrap
            parts.setdefault(f"{paper}: {row['exhibit']}", []).append(cells)
    latex = as_longtable(title, [name.replace("_", " ") for name in _PRINTED], parts)
    return {
        "rules": RULES,
        "causes": CAUSES,
        "totals": tables,
        "has_reading": _has_reading(everything),
        "all": files.rows("scoreboard", title, header, _cells(everything, header), latex_source=latex),
        "entries": [_sortable(paper, rows) for paper, rows in by_paper.items()],
    }


def _sortable(paper: str, rows: Sequence[tuple[str, Score]]) -> dict[str, Any]:
    header = _without_repeats(_ON_PAGE, [row for _, row in rows])
    return {
        "name": paper,
        "header": header,
        "is_text": [isinstance(rows[0][1][name], str) for name in header],
        "rows": [
            {"id": anchor, "exhibit": row["exhibit"], "cells": _readable(row, header)} for anchor, row in rows
        ],
    }


def _has_reading(scores: Sequence[Score]) -> bool:
    return any(
        shown(row[name]) != shown(row[f"{name}_as_published"])
        for row in scores
        for name in ("ours", "verdict")
    )


def _without_repeats(header: Sequence[str], scores: Sequence[Score]) -> list[str]:
    """The reading's columns are left out where they only repeat the default's."""
    has_reading = _has_reading(scores)
    return [name for name in header if has_reading or not name.endswith("_as_published")]


def _readable(row: Score, header: Sequence[str]) -> list[str]:
    """An index near 100 keeps two decimals: four digits would show 100.03 and 99.999 alike."""

    def cell(name: str) -> str:
        value = row[name]
        if isinstance(value, str):
            return value
        is_index = not name.startswith("gap") and 90 <= abs(value) < 1000
        return Numeral(f"{value:.2f}" if is_index else shown(value))

    return list(map(cell, header))


def _cells(scores: Sequence[Score], header: Sequence[str]) -> list[list[Any]]:
    return [[row[name] for name in header] for row in scores]
