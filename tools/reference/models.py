"""A page for each model's declaration, and the index of the reference."""

from tools.reference.markdown import page, table

from firmkernels.protocol import Model
from firmsweep.cli.reference import declaration_tables


def model_page(model: Model) -> str:
    tables = declaration_tables(model).items()
    return page(
        f"`{model.name}`: reference",
        "the model's declaration",
        f"{model.title} ({model.source}). Its equations are in [its own page](../models/{model.name}.md).",
        *(f"## {title}\n\n{table(header, rows)}" for title, (header, *rows) in tables),
    )


def index_page(models: list[Model]) -> str:
    pages = {
        "[Study keys](study.md)": "every key of a study file",
        "[Site keys](site.md)": "every key of a profile's `site.yaml`",
        "[Commands](commands.md)": "the `firmsweep` command and its flags",
        "[Python interface](python.md)": "every public function and class",
    }
    return page(
        "Reference",
        "tools/reference/models.py",
        "These pages are for looking things up. They are made from the code, and a test keeps them in step with it.",
        table(("Page", "Lists"), pages.items()),
        "Each model's page lists its parameters, settings, presets and results, as `firmsweep describe MODEL` does.",
        table(
            ("Model", "Subject", "Source"),
            ((f"[`{m.name}`]({m.name}.md)", m.title, m.source) for m in models),
        ),
    )
