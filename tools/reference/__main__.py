"""`make docs`: write docs/reference/ and the study's JSON Schema from the code."""

import json
from pathlib import Path

from tools.reference.api import api_page
from tools.reference.commands import commands_page
from tools.reference.keys import site_page, study_page
from tools.reference.models import index_page, model_page
from tools.reference.schema import study_schema

from firmsweep.bundle import SCHEMA
from firmsweep.core.registry import load_model, shipped_models

FOLDER = Path(__file__).resolve().parents[2] / "docs" / "reference"


def generated_files() -> dict[Path, str]:
    models = list(map(load_model, shipped_models()))
    pages = {"index": index_page(models), "study": study_page(), "site": site_page()}
    pages |= {"commands": commands_page(), "python": api_page()}
    pages |= {model.name: model_page(model) for model in models}
    return {FOLDER / f"{name}.md": text for name, text in pages.items()} | {SCHEMA: _schema_text()}


def _schema_text() -> str:
    """A line for each definition: small to ship, yet a change touches few lines."""
    top = study_schema()
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(part)}" for name, part in top.pop("$defs").items())
    return f'{json.dumps(top)[:-1]}, "$defs": {{\n{lines}\n}}}}\n'


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, "utf-8")
