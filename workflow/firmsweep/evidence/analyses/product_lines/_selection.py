"""The selection tables of appendix B.1, from the counts that the recipe left with the panel."""

from collections.abc import Mapping

import pandas as pd

from firmkernels.exhibits import Exhibit, Table
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside


def selection(data: Data, number: int, title: str, name: str, paper: Mapping[str, str], note: str) -> Exhibit:
    heading = f"Table {number}: {title}"
    if name not in data.about.counts:
        return Exhibit(
            heading, notes=["Not computed: the panel was not cleaned by the recipe product_lines."]
        )
    counts = data.about.counts[name]
    frame = pd.DataFrame(list(counts.values()), list(counts), dtype=float)
    table = Table(title[0].upper() + title[1:], list(frame.index), list(frame), frame.to_numpy(), note)
    printed = {
        row: text for row, text in paper.items() if row in counts and len(text.split()) == frame.shape[1]
    }
    return Exhibit(
        heading, [table], published=beside(table, printed, "The paper's files are those of May 2018.")
    )
