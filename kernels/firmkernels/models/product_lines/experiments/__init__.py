"""The tables and figures of Hu (2019), and checks of our own."""

from firmkernels.models.product_lines.experiments.checks import grids, network, readings
from firmkernels.models.product_lines.experiments.figures import (
    comparative_statics,
    distributions,
    propositions,
    values_and_policies,
)
from firmkernels.models.product_lines.experiments.tables import growth_measures, table8, table10, table11

__all__ = [
    "comparative_statics",
    "distributions",
    "grids",
    "growth_measures",
    "network",
    "propositions",
    "readings",
    "table8",
    "table10",
    "table11",
    "values_and_policies",
]
