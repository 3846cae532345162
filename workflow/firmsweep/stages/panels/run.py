"""The stage: get an entry's rows, clean them and write them."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firmsweep.core.progress import log
from firmsweep.core.registry import portable
from firmsweep.core.spec import at
from firmsweep.data.cleaning import Cleaning, Files, given_files
from firmsweep.data.compustat.export import read_export
from firmsweep.data.inputs.catalogue import locate
from firmsweep.data.panel import WARNING, About, Panel, open_panel, write_panel
from firmsweep.data.recipe import Derive, Drop
from firmsweep.data.simulated.files import side_files
from firmsweep.engine.guard import Code
from firmsweep.engine.job import Job
from firmsweep.engine.tasks import Tasks
from firmsweep.papers.catalogue import load_recipe
from firmsweep.stages.panels.sources import example_panel, model_panel, simulated_panel
from firmsweep.stages.panels.spec import PanelSpec


@dataclass(frozen=True)
class Order:
    """All that a worker needs, with absolute paths."""

    spec: PanelSpec
    root: PanelSpec
    rows: Path | None  # the user's file, or the panel that this one starts from
    inputs: dict[str, Path]
    model: tuple[str, dict[str, Any]] | None  # and its parameters
    review: Path
    output: Path
    code_hash: str


def run(job: Job[PanelSpec]) -> str:
    spec, root = job.spec, job.spec.root(job.study)
    rows = job.study.output("panels", spec.panel) if spec.panel else spec.path and spec.path.absolute()
    inputs = {name: path.absolute() for name, path in locate(root.inputs).items()}
    model = (portable(spec.model), spec.economy().point(job.study)) if spec.model else None
    task = Order(
        spec, root, rows, inputs, model, spec.review.absolute(), job.output.absolute(), job.code_hash
    )
    if spec.path:
        log.debug(f"reading {spec.path} ({spec.path.stat().st_size / 1e6:,.1f} MB)")
    if spec.model:
        about = Tasks(job.pool, Code.of(spec.model)).run(build, task)
    elif root.source == "example":
        about = build(task)  # it takes less time than a worker needs to start
    else:
        about = job.pool.run(build, task)
    remarks = [text for text in about.remarks() if not text.startswith(WARNING)]
    log.debug("\n".join([about.step_table().to_string(index=False), *remarks]))
    job.warn(text.removeprefix(WARNING) for text in about.notes if text.startswith(WARNING))
    first, last = about.steps[0], about.steps[-1]
    kept = f"{last['rows']:,} of {first['rows']:,} rows kept, of {last['firms']:,} firms"
    return kept + ("; SIMULATED DATA" if about.simulated else "")


def build(task: Order) -> About:
    with tempfile.TemporaryDirectory(prefix="firmsweep-") as scratch:
        files = given_files(task.inputs)
        if task.root.source == "simulated":
            files = side_files(Path(scratch), task.root.firms, task.root.seed)
        panel = clean(_rows(task, Path(scratch)), task.spec, files, task.review)
    panel.about.code_hash = task.code_hash
    write_panel(panel, task.output)
    return panel.about


def _rows(task: Order, scratch: Path) -> Panel:
    spec = task.spec
    if task.model:
        return model_panel(*task.model, spec.firms, spec.years, spec.seed, spec.options)
    if task.rows is None:
        return (
            example_panel() if spec.source == "example" else simulated_panel(scratch, spec.firms, spec.seed)
        )
    if spec.panel:
        return open_panel(task.rows)
    return read_export(task.rows, spec, spec.named_columns()).panel()


def clean(panel: Panel, spec: PanelSpec, files: Files, review: Path | None = None) -> Panel:
    """The entry's recipe, then its `derive`, then its `keep`."""
    cleaning, options = Cleaning(panel, files, review), spec.recipe_options()
    if spec.recipe_name and options is not None:
        cleaning.about.recipe = spec.recipe_name
        cleaning.about.options = cleaning.about.options | options.model_dump()
        cleaning.run(load_recipe(spec.recipe_name).steps(options), options)
    for name, formula in spec.derive.items():
        with at("derive", name):
            cleaning.apply(Derive(name, formula))
    if spec.keep:
        with at("keep"):
            cleaning.apply(Drop(f"Failing {spec.keep}", f"not fillna(({spec.keep}), 0)"))
    return cleaning.finished()
