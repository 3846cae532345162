"""The stage: one Dask task for each table or figure."""

from dataclasses import replace
from pathlib import Path

import pyarrow.parquet

from firmkernels.errors import InputError
from firmkernels.exhibits import Exhibit, Figure
from firmsweep.core.progress import log
from firmsweep.data.panel import About, labelled, open_panel, read_about
from firmsweep.data.recipe import Coverage
from firmsweep.engine.job import Job
from firmsweep.io.exhibits import write_exhibits
from firmsweep.io.stores import provenance
from firmsweep.papers.analysis import Data
from firmsweep.papers.catalogue import analysis_names, load_analysis
from firmsweep.stages.evidence.spec import EvidenceSpec


def run(job: Job[EvidenceSpec]) -> None:
    panel, recipe = job.study.output("panels", job.spec.panel), job.spec.recipe_in(job.study)
    about = read_about(panel)
    available = Coverage(columns=set(pyarrow.parquet.read_schema(panel).names), lacking=about.lacking)
    analyses = {name: load_analysis(recipe, name) for name in job.spec.run or analysis_names(recipe)}
    lacks = {name: ", ".join(available.lacks(analysis.needs)) for name, analysis in analyses.items()}
    if all(lacks.values()) or (job.spec.run and any(lacks.values())):
        causes = "; ".join(f"{name} needs {items}" for name, items in lacks.items() if items)
        raise InputError(f"the panel '{job.spec.panel}' lacks items or input files: {causes}")

    tasks = [name for name in analyses if not lacks[name]]
    results = job.pool.map(analyse, [(panel, recipe, name) for name in tasks], job.name)
    found = dict(zip(tasks, results, strict=True))
    for name, items in lacks.items():
        if items:
            log.warning(f"{name} was not computed: it needs {items}")
            found[name] = Exhibit(name, notes=[f"Not computed, for lack of {items}."])
    attributes = provenance("evidence", job.code_hash) | {"panel": job.spec.panel, "recipe": recipe}
    attributes |= {"simulated": about.simulated, "options": about.options}
    write_exhibits({name: found[name] for name in analyses}, job.output, attributes)


def analyse(path: Path, recipe: str, name: str) -> Exhibit:
    analysis, panel = load_analysis(recipe, name), open_panel(path)
    data = Data(panel.frame, panel.about)
    available = Coverage(columns=set(panel.frame), lacking=panel.about.lacking)
    if lacks := available.lacks(analysis.wants):
        data.notes.append(f"Some parts are blank or left out, for lack of {', '.join(lacks)}.")
    return _with_origin(analysis(data), data.notes, panel.about)


def _with_origin(exhibit: Exhibit, notes: list[str], about: About) -> Exhibit:
    simulated = about.simulated
    return Exhibit(
        labelled(exhibit.title, simulated),
        [replace(table, title=labelled(table.title, simulated)) for table in exhibit.tables],
        [_figure(figure, simulated) for figure in exhibit.figures if figure.plots],
        [replace(figure, needs_data=figure.needs_data or simulated) for figure in exhibit.published],
        list(dict.fromkeys([*exhibit.notes, *notes, *about.remarks()])),
    )


def _figure(figure: Figure, simulated: bool) -> Figure:
    """Its plots are labelled too, since a figure's own file shows only their titles."""
    plots = [replace(plot, title=labelled(plot.title, simulated)) for plot in figure.plots]
    return replace(figure, title=labelled(figure.title, simulated), plots=plots)
