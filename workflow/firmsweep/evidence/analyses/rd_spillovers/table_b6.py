"""Table B.6: five GICS industries, each with the whole economy's aggregate R&D."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.rd_spillovers import _process
from firmsweep.evidence.data import Data

NEEDS = (*_process.NEEDS, "aggregate_rd", "gind")
_INDUSTRIES = {
    "Oil, gas and fuels": "101020",
    "Chemicals": "151010",
    "Semiconductors": "453010, 452050",  # the second is their code until 2003
    "Energy equipment": "101010",
    "Pharmaceuticals": "352020",
}
_PAPER = (
    "0.0446 -0.0502 0.0304 -0.00314 0.0129",
    "0.00198 0.0227 0.00413 0.0293 -0.00127",
    "-0.437 0.137 -0.126 -0.255 0.130",
)


def run(data: Data) -> Exhibit:
    keys = {"aggregate_rd": "aggregate_rd", "draws": data.about.options.get("industry_draws", 200)}
    columns = {name: keys | {"keep": f"main and gind in ({codes},)"} for name, codes in _INDUSTRIES.items()}
    return _process.process_table(data, "Table B.6: single industries", columns, _PAPER)
