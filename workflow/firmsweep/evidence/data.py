"""What an analysis is given."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from firmkernels.errors import InputError
from firmsweep.cluster.pool import Pool
from firmsweep.panels.evaluate import Evaluator
from firmsweep.panels.formula import columns_in
from firmsweep.panels.panel import About
from firmsweep.regressions.options import estimator_code, estimator_options
from firmsweep.regressions.sample import Estimate, Sample


@dataclass
class Data:
    frame: pd.DataFrame
    about: About
    pool: Pool = field(default_factory=Pool)
    notes: list[str] = field(default_factory=list)  # added to the exhibit's

    def has(self, columns: Iterable[str]) -> bool:
        return all(name in self.frame for name in columns)

    def where(self, formula: str) -> pd.DataFrame:
        return self.frame[Evaluator(self.frame).is_true(formula)]

    def fit(self, estimator: str, keep: str = "1", **keys: Any) -> Estimate | None:
        """An estimate on the rows to `keep`, or None, with a note, where the panel cannot give one."""
        options = estimator_options(estimator, keys)
        if not self.has([*options.columns(), *columns_in(keep)]):
            return None  # the stage says what is lacking, from the analysis's WANTS
        sample = Sample(self.frame, chosen=Evaluator(self.frame).is_true(keep))
        try:
            result: Estimate = estimator_code(estimator).fit(sample, options)
        except InputError as error:
            self.notes.append(f"No estimate for {options.y}: {error}.")
            return None
        self.notes += result.warnings
        return result
