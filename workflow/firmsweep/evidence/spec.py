"""An entry of `evidence`: a recipe's analyses, run on one panel."""

from pathlib import Path
from typing import TYPE_CHECKING

from firmkernels.errors import InputError, unknown
from firmsweep.config.spec import Entry, Name, Names, Spec, at
from firmsweep.evidence.catalogue import analysis_names

if TYPE_CHECKING:
    from firmsweep.config.study import Study


class EvidenceSpec(Spec):
    panel: Name
    recipe: str | None = None  # whose analyses; omitted: the panel's own recipe
    run: Names = []  # omitted: all of them, with a note in place of those that the panel cannot support

    def recipe_in(self, study: "Study") -> str:
        panel = study.panels[self.panel]
        while panel.recipe_name is None and panel.panel:
            panel = study.panels[panel.panel]
        if (recipe := self.recipe or panel.recipe_name) is None:
            raise InputError(f"the panel '{self.panel}' has no recipe: give it one, or name one here")
        return recipe

    def check(self, study: "Study") -> None:
        valid = analysis_names(recipe := self.recipe_in(study))
        for name in self.run:
            if name not in valid:
                with at("run"):
                    raise unknown(f"{recipe} analysis", name, valid)

    def needs(self, study: "Study") -> list[Entry]:
        return [("panels", self.panel)]

    def code_files(self) -> list[Path]:
        """Analyses and estimators are found by name, so a hash would not reach them through imports."""
        here = Path(__file__).parent
        folders = (here / "analyses" / (self.recipe or ""), here.parent / "regressions" / "estimators")
        return [file for folder in folders for file in sorted(folder.rglob("*.py"))]
