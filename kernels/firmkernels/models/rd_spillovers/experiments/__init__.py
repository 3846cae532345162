"""The appendix's model tables and figures, from our reconstruction."""

from firmkernels.models.rd_spillovers.experiments.figures import figure_d2, figure_e3, figure_f4
from firmkernels.models.rd_spillovers.experiments.tables import (
    baseline,
    entry_subsidy,
    readings,
    table_e10,
    table_e11,
    table_e12,
)

__all__ = [
    "baseline",
    "entry_subsidy",
    "figure_d2",
    "figure_e3",
    "figure_f4",
    "readings",
    "table_e10",
    "table_e11",
    "table_e12",
]
