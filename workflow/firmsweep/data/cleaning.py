"""Running a recipe's steps on a panel."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from firmkernels.errors import InputError
from firmsweep.core.spec import at
from firmsweep.data.formulas.evaluate import Evaluator
from firmsweep.data.inputs.catalogue import known_inputs
from firmsweep.data.panel import Panel
from firmsweep.data.recipe import Compute, Derive, Drop, Redate, Step, coverage
from firmsweep.io.readers.read import reading

# The share of a panel's rows up to which a join is said to match few. Most firms never patent.
_FEW, FEW_PATENTING = 0.5, 0.1
Files = Mapping[str, Callable[[], Path]]  # by input; a simulated file is written only when it is asked for


def given_files(paths: Mapping[str, Path]) -> Files:
    return {name: partial(Path, path) for name, path in paths.items()}


class Cleaning(Evaluator):
    """A panel while it is cleaned. `frame` still holds the dropped rows, and `kept` marks the others."""

    def __init__(self, panel: Panel, files: Files, review: Path | None = None) -> None:
        super().__init__(panel.frame.reset_index(drop=True))
        self.about = deepcopy(panel.about)
        self.files, self.review = files, review
        self._read: dict[str, Any] = {}

    def input(self, name: str) -> Any:
        if name not in self._read:
            with at("inputs", name), reading(path := self.files[name]()):
                self._read[name] = known_inputs()[name].read(path, name)
        return self._read[name]

    def note(self, text: str) -> None:
        """Something that is printed with every result from this panel."""
        self.about.notes.append(text)

    def check_join(self, matched: pd.Series, what: str, least: float = _FEW) -> None:
        """Warn where a file that is joined to the panel matches no more than the share `least` of its rows."""
        count, rows = int((self.kept & matched).sum()), int(self.kept.sum())
        if count <= least * rows and rows:
            self.about.warn(
                f"{what} matches only {count:,} of {rows:,} rows: "
                "check that both name firms, industries and years alike."
            )

    def run(self, steps: Sequence[Step], options: Any = None) -> None:
        """Run the steps that can run, and report the others."""
        planned = coverage(steps, self.frame.columns, self.files, self.about.lacking)
        for step, lacks in planned.steps:
            if not lacks:
                self.apply(step, options)
            elif isinstance(step, Drop):
                self._record(f"{step.label} (skipped)")
                self.note(f"The screen '{step.label}' was skipped, for lack of {', '.join(lacks)}.")
        self.about.lacking = planned.lacking

    def apply(self, step: Step, options: Any = None) -> None:
        match step:
            case Derive(name=name, formula=formula):
                self.add(name, self.evaluate(formula))
            case Drop(label=label, formula=formula):
                self.kept &= ~self.is_true(formula)
                self._record(label)
            case Compute(makes=makes, function=function):
                columns = function(self, options)
                for name in makes:
                    self.add(name, columns[name])
            case Redate(column=column):
                rows = self.rows()
                self.frame, self.kept = rows.assign(year=rows[column].astype(int)), self.kept[self.kept]
                self.__dict__.pop("timeline", None)

    def rows(self) -> pd.DataFrame:
        return self.frame[self.kept].reset_index(drop=True)

    def finished(self) -> Panel:
        if not self.kept.any():
            table = self.about.step_table().to_string(index=False)
            raise InputError("\n".join(["no row is left after cleaning:", table, *self.about.notes]))
        return Panel(self.rows(), self.about)

    def _record(self, label: str) -> None:
        self.about.record(label, self.frame["firm"][self.kept])
