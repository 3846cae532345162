"""The tables and figures of Benedetti-Fasil et al. (2020), and exhibits of our own."""

from firmkernels.models.vintage_adoption.experiments.dynamics import extensions, reforms, shocks
from firmkernels.models.vintage_adoption.experiments.figures import (
    distributions,
    figure1,
    figure_c1,
    figure_c2,
    figure_c3,
)
from firmkernels.models.vintage_adoption.experiments.fit import ladder_length, table1
from firmkernels.models.vintage_adoption.experiments.policies import (
    elasticity,
    no_tax,
    partial_tax_cut,
    published_wages,
    table2,
    table3,
    table4,
)

__all__ = [
    "distributions", "elasticity", "extensions", "figure1", "figure_c1", "figure_c2", "figure_c3",
    "ladder_length", "no_tax", "partial_tax_cut", "published_wages", "reforms", "shocks",
    "table1", "table2", "table3", "table4",
]  # fmt: skip
