"""The tables and figures of Benedetti-Fasil et al. (2024), and four exhibits of our own."""

from firmkernels.models.long_shadows.experiments.firms import (
    entrants,
    entry_elasticity,
    incumbents,
    rd_cyclicality,
    selection,
)
from firmkernels.models.long_shadows.experiments.fit import table2, table7
from firmkernels.models.long_shadows.experiments.policy import elasticities, existence, subsidy
from firmkernels.models.long_shadows.experiments.shadows import (
    cost_of_cycles,
    counterfactuals,
    readings,
    table4,
)

__all__ = [
    "cost_of_cycles",
    "counterfactuals",
    "elasticities",
    "entrants",
    "entry_elasticity",
    "existence",
    "incumbents",
    "rd_cyclicality",
    "readings",
    "selection",
    "subsidy",
    "table2",
    "table4",
    "table7",
]
