"""The stage: get an entry's rows, clean them and write them."""

from firmsweep.config.spec import at
from firmsweep.job import Job
from firmsweep.panels.cleaning import Files, Work
from firmsweep.panels.panel import Panel, open_panel, write_panel
from firmsweep.panels.recipe import Derive, Drop, load_recipe
from firmsweep.panels.sources import example_panel, model_panel
from firmsweep.panels.spec import PanelSpec
from firmsweep.progress import log
from firmsweep.registry import portable


def run(job: Job[PanelSpec]) -> None:
    spec = job.spec
    if spec.source == "model":
        point = spec.economy().point(job.study)
        panel = model_panel(portable(str(spec.model)), point, spec.firms, spec.years, spec.seed, spec.options)
    elif spec.panel:
        panel = open_panel(job.study.output("panels", spec.panel))
    else:
        panel = example_panel()
    panel = clean(panel, spec, {})
    panel.about.code_hash = job.code_hash
    write_panel(panel, job.output)
    log.info(panel.about.step_table().to_string(index=False))


def clean(panel: Panel, spec: PanelSpec, files: Files) -> Panel:
    """The entry's recipe, then its `derive`, then its `keep`."""
    work, options = Work(panel, files), spec.recipe_options()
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
