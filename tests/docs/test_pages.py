import re

import pytest
from tests.docs.pages import PAGES, agree, blocks, outputs
from tests.pipeline.study import REPOSITORY

RUNNABLE = [
    page for page in PAGES if {block.language for block in blocks(page)} & {"python", "yaml", "sh", "bash"}
]


def name_of(page):
    return str(page.relative_to(REPOSITORY))


@pytest.mark.parametrize("page", RUNNABLE, ids=name_of)
def test_snippets_run_and_print_what_the_page_shows(page, tmp_path):
    for shown, printed in outputs(page, tmp_path):
        assert agree(shown.text, printed), f"`make examples ARGS={name_of(page)}` would write:\n{printed}"


@pytest.mark.parametrize(
    "printed", ["growth 0.0207 ok 12", "growth -0.0205 ok 12", "growth 0.0205 ok 13", "growth nan ok 12", ""]
)
def test_another_output_is_noticed(printed):
    assert agree("growth 0.0205 ok 12", "growth   0.0206 ok 12\n")
    assert not agree("growth 0.0205 ok 12", printed)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text())
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
