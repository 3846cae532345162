"""Rewrite the manual's replication tables and the README's totals from the experiments of the five papers.

snakemake --configfile config/papers.yaml && python tools/replication_pages.py outputs
"""

import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from firmkernels.exhibits import Exhibit, Table
from firmsweep.io.exhibits import read_exhibits
from firmsweep.report.scoreboard import CAUSES, READINGS, Score, score, totals

ROOT = Path(__file__).parents[1]
PAPERS = ("pecking_order", "long_shadows", "vintage_adoption", "product_lines", "rd_spillovers")
COUNTED = ("all", "matches", "within rounding", "fitted", "differs", "wrong sign")


def markdown(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def counts(groups: Mapping[str, Sequence[Score]], names: Sequence[str]) -> str:
    """Each cell is the count at the default and then, if it is another, that under as_published."""
    rows = []
    for label, scores in groups.items():
        both = [totals(scores, suffix) for suffix in READINGS]
        rows.append([label, *(" / ".join(dict.fromkeys(str(each[name]) for each in both)) for name in names)])
    return markdown(["", *names], rows)


def walk(table: Table) -> str:
    cells = zip(table.rows, np.asarray(table.values), strict=True)
    rows = [[label, *(f"{value:.3g}" for value in values)] for label, values in cells]
    return f"{markdown(['', *table.columns], rows)}\n\n{table.note}"


def figure_by_figure(groups: Mapping[str, Sequence[Score]]) -> str:
    """A table for each exhibit, and then the reasons, numbered so that each stands once."""
    scores = [row for rows in groups.values() for row in rows]
    reasons = list(dict.fromkeys(row["reason"] for row in scores if row["cause"]))
    has_reading = any(number(row["ours"]) != number(row["ours_as_published"]) for row in scores)
    readings = list(READINGS)[: 1 + has_reading]
    header = ["figure", "published", "ours", "verdict", *["as_published", "verdict"] * has_reading, "cause"]

    def cells(row: Score) -> list[str]:
        ours = [cell for suffix in readings for cell in (number(row[f"ours{suffix}"]), judged(row, suffix))]
        cause = f"{row['cause']} ({reasons.index(row['reason']) + 1})" if row["cause"] else ""
        return [row["figure"], f"{row['published']:g}", *ours, cause]

    tables = [f"**{title}**\n\n{markdown(header, list(map(cells, rows)))}" for title, rows in groups.items()]
    listed = "\n".join(f"{place}. {reason[0].upper()}{reason[1:]}" for place, reason in enumerate(reasons, 1))
    return "\n\n".join([*tables, "Reasons:", listed])


def number(value: float) -> str:
    """Three digits, but an index keeps its two decimals."""
    return "none" if np.isnan(value) else f"{value:.2f}" if abs(value) >= 90 else f"{value:.3g}"


def judged(row: Score, suffix: str) -> str:
    verdict = row[f"verdict{suffix}"]
    return f"{verdict} in sign" if (verdict, row[f"sign_agrees{suffix}"]) == ("differs", "no") else verdict


def headline(scores: Sequence[Score]) -> str:
    default, reading = (totals(scores, suffix) for suffix in READINGS)
    return (
        "  Of the {all} figures in the papers' model experiments, {matches} match, {within rounding} are within the "
        "rounding of printed parameters,\n  {fitted} are fitted and {differs} differ, {wrong sign} of them in sign."
    ).format_map(default) + (
        " Under the presets `as_published`, our guesses at how the papers\n"
        "  were computed, {matches} match, {within rounding} are within rounding, {fitted} are fitted and {differs} "
        "differ, {wrong sign} in sign."
    ).format_map(reading)


def rewrite(page: Path, name: str, text: str) -> None:
    """Replace what stands between <!-- NAME --> and <!-- /NAME -->."""
    between = re.compile(rf"(<!-- {name} -->\n).*?(^ *<!-- /{name} -->)", re.S | re.M)
    new, found = between.subn(lambda marks: f"{marks[1]}{text}\n{marks[2]}", page.read_text("utf-8"))
    if found != 1:
        raise SystemExit(f"{page} must have one pair of '{name}' marks")
    page.write_text(new, "utf-8")


def write_model_page(model: str, exhibits: Mapping[str, Exhibit]) -> list[Score]:
    """Returns the model's scores."""
    page = ROOT / "docs" / "models" / f"{model}.md"
    groups = {each.title: list(map(score, each.published)) for each in exhibits.values() if each.published}
    rewrite(page, "scores", f"\n{counts(groups, COUNTED)}\n")
    rewrite(ROOT / "docs" / "replication.md", model, f"\n{figure_by_figure(groups)}\n")
    if "walk" in exhibits:
        rewrite(page, "walk", f"\n{walk(exhibits['walk'].tables[0])}\n")
    return [row for rows in groups.values() for row in rows]


def main(outputs: Path) -> None:
    stored = {model: read_exhibits(outputs / "experiments" / f"{model}_paper.zarr") for model in PAPERS}
    papers = {f"`{model}`": write_model_page(model, exhibits) for model, exhibits in stored.items()}
    papers["all"] = [row for rows in papers.values() for row in rows]
    rewrite(ROOT / "docs" / "report.md", "scores", f"\n{counts(papers, [*COUNTED, *CAUSES])}\n")
    rewrite(ROOT / "README.md", "scores", headline(papers["all"]))


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "outputs"))
