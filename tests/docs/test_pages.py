import os
import re
import subprocess
import sys

import pytest
from tests.docs.pages import blocks
from tests.pipeline.study import BIN, REPOSITORY

from firmsweep.cli import main
from firmsweep.cli.reference import reference_page
from firmsweep.core.registry import load_model, shipped_models
from firmsweep.pipeline.study import checked_study, read_study_files

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").rglob("*.md"))]
RUNNABLE = [
    page for page in PAGES if {block.language for block in blocks(page)} & {"python", "yaml", "sh", "bash"}
]


def name_of(page):
    return str(page.relative_to(REPOSITORY))


@pytest.mark.parametrize("page", RUNNABLE, ids=name_of)
def test_commands_and_snippets_run(page, tmp_path, monkeypatch):
    main(["init", str(tmp_path)])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{BIN}:{os.environ['PATH']}")
    monkeypatch.setattr(sys, "path", list(sys.path))
    names = {}
    for block in blocks(page):
        file = tmp_path / (block.file or "snippet")
        file.parent.mkdir(exist_ok=True)
        file.write_text(block.text)
        if block.language == "yaml":
            assert list(checked_study(read_study_files([file]), name_of(page)).entries())
        elif block.language == "python" and not block.file:
            exec(compile(block.text, name_of(page), "exec"), names)
        elif block.language in ("sh", "bash"):
            subprocess.run(["bash", "-euo", "pipefail", file], check=True)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text())
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


@pytest.mark.parametrize("name", shipped_models())
def test_the_reference_is_that_of_the_declaration(name):
    written = (REPOSITORY / "docs/reference" / f"{name}.md").read_text()
    assert written == reference_page(load_model(name)), "run `make docs`"
