"""An entry of `evidence`: a recipe's analyses, run on one panel."""

from pathlib import Path

from firmkernels.errors import InputError, unknown
from firmsweep.core.spec import Entry, Name, Names, Spec, Study, at
from firmsweep.data.estimators.options import ESTIMATORS, estimator_file
from firmsweep.papers.catalogue import analysis_files, analysis_names


class EvidenceSpec(Spec):
    panel: Name
    """The entry of `panels`."""
    recipe: str | None = None
    """Whose analyses to run, for a panel that has their columns but no recipe. If omitted, the panel's
    own."""
    run: Names = []
    """The analyses; one that the panel cannot support is an error. If omitted, all run, and a note replaces
    each that cannot."""

    def recipe_in(self, study: Study) -> str:
        panel = study.spec("panels", self.panel)
        while panel.recipe_name is None and panel.panel:
            panel = study.spec("panels", panel.panel)
        if (recipe := self.recipe or panel.recipe_name) is None:
            raise InputError(f"the panel '{self.panel}' has no recipe: give it one, or name one here")
        return recipe

    def check(self, study: Study) -> None:
        valid = analysis_names(recipe := self.recipe_in(study))
        for name in self.run:
            if name not in valid:
                with at("run"):
                    raise unknown(f"{recipe} analysis", name, valid)

    def needs(self, study: Study) -> list[Entry]:
        return [("panels", self.panel)]

    def code_files(self) -> list[Path]:
        return [*analysis_files(self.recipe), *map(estimator_file, ESTIMATORS)]
