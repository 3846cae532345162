"""The stage: get an entry's rows, clean them and write them."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firmsweep.config.spec import at
from firmsweep.job import Job
from firmsweep.panels.cleaning import Files, Work, given_files
from firmsweep.panels.compustat.export import read_export
from firmsweep.panels.input_files import locate
from firmsweep.panels.panel import About, Panel, open_panel, write_panel
from firmsweep.panels.recipe import Derive, Drop, load_recipe
from firmsweep.panels.simulated.files import side_files
from firmsweep.panels.sources import example_panel, model_panel, simulated_panel
from firmsweep.panels.spec import PanelSpec
from firmsweep.progress import log
from firmsweep.registry import portable


@dataclass(frozen=True)
class Task:
    """All that a worker needs, with absolute paths."""

    spec: PanelSpec
    root: PanelSpec
    rows: Path | None  # the user's file, or the panel that this one starts from
    inputs: dict[str, Path]
    model: tuple[str, dict[str, Any]] | None  # and its parameters
    review: Path
    output: Path
    code_hash: str


def run(job: Job[PanelSpec]) -> None:
    spec, root = job.spec, job.spec.root(job.study)
    rows = job.study.output("panels", spec.panel) if spec.panel else spec.path and spec.path.absolute()
    inputs = {name: path.absolute() for name, path in locate(root.inputs).items()}
    model = (portable(spec.model), spec.economy().point(job.study)) if spec.model else None
    task = Task(spec, root, rows, inputs, model, spec.review.absolute(), job.output.absolute(), job.code_hash)
    if spec.path:
        log.info(f"reading {spec.path} ({spec.path.stat().st_size / 1e6:,.1f} MB)")
    # The example takes less time than a worker needs to start.
    about = build(task) if root.source == "example" else job.pool.run(build, task)
    log.info("\n".join([about.step_table().to_string(index=False), *about.remarks()]))


def build(task: Task) -> About:
    with tempfile.TemporaryDirectory(prefix="firmsweep-") as scratch:
        files = given_files(task.inputs)
        if task.root.source == "simulated":
            files = side_files(Path(scratch), task.root.firms, task.root.seed)
        panel = clean(_rows(task, Path(scratch)), task.spec, files, task.review)
    panel.about.code_hash = task.code_hash
    write_panel(panel, task.output)
    return panel.about


def _rows(task: Task, scratch: Path) -> Panel:
    spec = task.spec
    if task.model:
        return model_panel(*task.model, spec.firms, spec.years, spec.seed, spec.options)
    if task.rows is None:
        return (
            example_panel() if spec.source == "example" else simulated_panel(scratch, spec.firms, spec.seed)
        )
    if spec.panel:
        return open_panel(task.rows)
    return read_export(task.rows, **spec.reading(), wanted=spec.named_columns()).panel()


def clean(panel: Panel, spec: PanelSpec, files: Files, review: Path | None = None) -> Panel:
    """The entry's recipe, then its `derive`, then its `keep`."""
    work, options = Work(panel, files, review), spec.recipe_options()
    if spec.recipe_name and options is not None:
        work.about.recipe = spec.recipe_name
        work.about.options = work.about.options | options.model_dump()
        work.run(load_recipe(spec.recipe_name).steps(options), options)
    for name, formula in spec.derive.items():
        with at("derive", name):
            work.apply(Derive(name, formula))
    if spec.keep:
        with at("keep"):
            work.apply(Drop(f"Failing {spec.keep}", f"not fillna(({spec.keep}), 0)"))
    return work.finished()
