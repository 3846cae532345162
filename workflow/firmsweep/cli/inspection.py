"""What `firmsweep inspect` says about a file, a paragraph at a time."""

import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from firmkernels.errors import InputError
from firmsweep.cli.terminal import aligned
from firmsweep.core.validation import validated
from firmsweep.data.cleaning import Cleaning, Files, given_files
from firmsweep.data.compustat.export import Export, read_export
from firmsweep.data.compustat.keys import Reading
from firmsweep.data.inputs.catalogue import Input, known_inputs, locate, named
from firmsweep.data.recipe import Coverage, coverage
from firmsweep.io.readers.read import reading
from firmsweep.papers.catalogue import analysis_names, load_analysis, load_recipe, recipes_with_analyses

_WIDTH = 110


def describe_file(path: Path, inputs: Path | None, keys: Mapping[str, Any]) -> Iterator[str]:
    files = given_files(locate(inputs))
    reading_keys = validated(Reading, keys)
    try:
        export = read_export(path, reading_keys)
    except InputError:
        candidates = [item for item in known_inputs().values() if named(item, [path])]
        if not candidates:
            raise
        yield from _describe_inputs(path, candidates)
        return
    yield _describe_export(path, export)
    yield "\n".join([_step_table(export.about.steps), *map(_wrapped, export.about.notes)])
    if files:
        yield "Inputs found:\n" + aligned(((name, file()) for name, file in files.items()), "  ")
    for recipe in recipes_with_analyses():
        yield _describe_recipe(recipe, export, files)


def _describe_inputs(path: Path, candidates: list[Input]) -> Iterator[str]:
    for item in candidates:
        with reading(path):
            table = item.read(path, item.name)
        shown = table.to_string(max_rows=6) if hasattr(table, "to_string") else str(table)
        yield f"{path} is the input {item.name} ({item.meaning}), and reads as:\n{shown}"


def _describe_export(path: Path, export: Export) -> str:
    frame = export.frame.drop(columns="reports_in_year")
    known = ", ".join(f"{name} {share:.0%}" for name, share in frame.notna().mean().items())
    years = frame["fyear"]
    lines = [
        f"{path}: {export.description}",
        f"{len(frame):,} firm-years of {frame['gvkey'].nunique():,} firms, {years.min()}-{years.max()}",
        _wrapped(
            f"{frame.shape[1]} columns from the file's {len(export.headers)}, with the share filled: {known}"
        ),
    ]
    return "\n".join(lines)


def _describe_recipe(name: str, export: Export, files: Files) -> str:
    recipe, panel = load_recipe(name), export.panel()
    options = recipe.options()
    steps = recipe.steps(options)
    planned = coverage(steps, panel.frame.columns, files)
    lines = [f"Recipe {name}: {recipe.source}, with its default options"]
    cleaning = Cleaning(panel, files)
    try:
        cleaning.run(steps, options)
    except InputError as error:
        cleaning.note(f"It stops: {error}")
    lines.append(_step_table(cleaning.about.steps[len(export.about.steps) :]))
    lines += [
        _wrapped(note)
        for note in cleaning.about.notes
        if note not in export.about.notes and "skipped" not in note
    ]
    verdicts = {analysis: _verdict(name, analysis, planned) for analysis in analysis_names(name)}
    if not cleaning.kept.any():
        lines.append("No row is left: see the recipe's options, such as first_year and last_year.")
    return "\n".join([*lines, "Analyses:", aligned(verdicts.items(), "  "), *_shopping_list(name, planned)])


def _verdict(recipe: str, name: str, planned: Coverage) -> str:
    analysis = load_analysis(recipe, name)
    if lacks := planned.lacks(analysis.needs):
        return f"needs {', '.join(lacks)}"
    lacks = planned.lacks(analysis.wants)
    return f"in part; the rest needs {', '.join(lacks)}" if lacks else "supported"


def _shopping_list(recipe: str, planned: Coverage) -> list[str]:
    analyses = [load_analysis(recipe, name) for name in analysis_names(recipe)]
    columns = [name for analysis in analyses for name in (*analysis.needs, *analysis.wants)]
    lacks = {*planned.lacks(columns), *planned.lacks_of_screens()}
    items = sorted(name for name in lacks if not name.startswith("inputs."))
    inputs = sorted(name.removeprefix("inputs.") for name in lacks.difference(items))
    return [
        *([f"Add to the WRDS query: {', '.join(items)}"] if items else []),
        *([f"Add these files, and name their folder with --inputs: {', '.join(inputs)}"] if inputs else []),
    ]


def _step_table(steps: list[dict[str, Any]]) -> str:
    counts = ("rows_dropped", "firms_dropped", "rows", "firms")
    rows = [[step["step"], *(f"{step[count]:>13,}" for count in counts)] for step in steps]
    return aligned([["Step", *(f"{count.replace('_', ' '):>13}" for count in counts)], *rows], "  ")


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ")
