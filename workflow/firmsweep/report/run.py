"""The report stage. It reads the outputs that the study names, and nothing else."""

import importlib
import json
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from firmkernels.exhibits import Exhibit
from firmsweep.core.progress import Progress
from firmsweep.core.spec import Study
from firmsweep.io.atomic import replacing
from firmsweep.io.exhibits import read_exhibits
from firmsweep.io.stores import open_store
from firmsweep.report.explorer import explorer_data
from firmsweep.report.files import Files
from firmsweep.report.places import LATEST, report_places
from firmsweep.report.scoreboard import Score, score
from firmsweep.report.scoreboard_tables import beside_exhibit, scoreboard

_ASSETS = Path(__file__).parent / "assets"
_EXPLORER_VALUES = 1_200_000  # for all sweeps together: about 7 MB of the page
_ENTRIES_SHOWN_OPEN = 8
_TITLES = {
    "experiments": "Model experiments",
    "searches": "Policy searches",
    "evidence": "Evidence from firm data",
}


def write_report(study: Study, study_files: Sequence[str]) -> None:
    (path, findings), origin = report_places(study_files), " + ".join(study_files)
    files, entries = Files(path.parent), list(study.entries())
    sections: dict[str, list[dict[str, Any]]] = {}
    published: dict[str, list[tuple[str, Score]]] = {}
    found = []
    with Progress("report", len(entries), unit="entries") as progress:
        for section, name in entries:
            output, stem = study.output(section, name), f"{section}.{name}"
            exhibits = exhibits_of(section, output)
            shown = [_exhibit(files, f"{stem}.{key}", exhibit) for key, exhibit in exhibits.items()]
            explorer = (
                explorer_data(output, _EXPLORER_VALUES // len(study.section("sweeps")))
                if section == "sweeps"
                else None
            )
            entry = {"name": name, "id": stem, "exhibits": shown, "explorer": explorer}
            if section == "searches":
                answer, *warnings = exhibits["search"].notes
                found.append({"entry": stem, "text": answer, "warnings": warnings})
            sections.setdefault(section, []).append(entry)
            for key, exhibit in exhibits.items():
                for figure in exhibit.published:
                    row = {"entry": stem, "exhibit": exhibit.title, **score(figure)}
                    published.setdefault(stem, []).append((f"{stem}.{key}", row))
            progress.advance(1)
    page = _template().render(
        origin=origin,
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        version=version("firmsweep"),
        sections=[(key, _TITLES.get(key, key.capitalize()), listed) for key, listed in sections.items()],
        all_open=len(entries) <= _ENTRIES_SHOWN_OPEN,
        scoreboard=scoreboard(files, published) if published else None,
        provenance=_provenance(files, study),
    )
    files.finish()
    for target, text in ((findings, json.dumps(found)), (path, page), (LATEST / path.name, page)):
        with replacing(target) as draft:
            draft.write_text(text, "utf-8")


def exhibits_of(section: str, output: Path) -> dict[str, Exhibit]:
    """A stage with no `exhibit` module has stored its exhibits as they are."""
    module = f"firmsweep.stages.{section}.exhibit"
    return importlib.import_module(module).exhibits(output) if find_spec(module) else read_exhibits(output)


def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(_ASSETS)
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.get_template("page.html")


def _exhibit(files: Files, stem: str, exhibit: Exhibit) -> dict[str, Any]:
    def numbered(items: Sequence[Any]) -> list[tuple[str, Any]]:
        return [
            (stem if len(items) == 1 else f"{stem}.{number}", item) for number, item in enumerate(items, 1)
        ]

    tables = [files.table(*named) for named in numbered(exhibit.tables)]
    if exhibit.published:
        tables.append(beside_exhibit(files, stem, [score(figure) for figure in exhibit.published]))
    figures = [files.figure(*named) for named in numbered(exhibit.figures)]
    return {"id": stem, "title": exhibit.title, "notes": exhibit.notes, "tables": tables, "figures": figures}


def _provenance(files: Files, study: Study) -> dict[str, Any]:
    rows, versions = [], set()
    for section, name in study.entries():
        output = study.output(section, name)
        about = open_store(output).attrs if output.is_dir() else _panel_attributes(output)
        counts = (float(about.get(key, "nan")) for key in ("points_computed", "points_reused"))
        rows.append([f"{section}/{output.name}", about.get("model", ""), about.get("code_hash", ""), *counts])
        versions |= {f"{package} {number}" for package, number in about.get("versions", {}).items()}
    header = ["output", "model", "code hash", "points computed", "points reused"]
    return files.rows("provenance", "What wrote each output", header, rows, ", ".join(sorted(versions)))


def _panel_attributes(path: Path) -> dict[str, Any]:
    from firmsweep.data.panel import read_about

    return vars(read_about(path))
