"""The BEA's ratios that turn the book value of capital into its current value."""

from firmkernels.protocol import Lazy
from firmsweep.panels.input_files import Input

INPUTS = (
    Input(
        "capital_ratios",
        "net capital at current cost over that at historical cost, by industry and year",
        Lazy("firmsweep.panels.joins.stocks:read_capital_ratios"),
        Lazy("firmsweep.panels.simulated.blocks.spillovers:capital_ratios_file"),
        ("bea_capital_ratios",),
    ),
)
