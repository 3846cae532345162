"""The files beside a panel, such as deflators and patents: declaring them, and finding the user's."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from firmkernels.errors import InputError, unknown
from firmkernels.protocol import Lazy

_SUFFIXES = r"(\.(csv|tsv|txt|xlsx?|dta|sas7bdat|parquet))?(\.(gz|zip))?"

# Each series: its meaning, its FRED id, and the other names of its column or file.
SERIES = {
    "cpi": ("consumer price index", "CPIAUCSL", ("cpiaucns", "cpi_u")),
    "gdp_deflator": ("GDP deflator", "GDPDEF", ("a191rd3a086nbea",)),
    "investment_price": (
        "price of nonresidential fixed investment",
        "A008RD3Q086SBEA",
        ("nonres_investment_price", "a008rd3a086nbea"),
    ),
    "wage": ("average wage, in dollars a year", "", ("average_wage", "awi")),
}


@dataclass(frozen=True)
class Input:
    name: str
    meaning: str
    stems: tuple[str, ...]  # patterns of other file names that it has in a folder, the best first
    read: Callable[..., Any]  # (path, name) -> what recipes use
    simulate: Callable[..., Any] | None  # (world, name) -> a DataFrame in the real file's layout


def series_names(name: str) -> tuple[str, ...]:
    _, fred_id, others = SERIES[name]
    return tuple(filter(None, (name, fred_id.lower(), *others)))


# The other inputs, by the module whose `read_NAME` reads them: each one's meaning, and its file's other names.
_INPUTS: dict[str, dict[str, tuple[str, tuple[str, ...]]]] = {
    "inputs.industries": {
        "capital_ratios": (
            "net capital at current cost over that at historical cost, by industry and year",
            ("bea_capital_ratios",),
        ),
        "gross_output": ("nominal gross output by NAICS sector and year", ("bea_gross_output",)),
        "industries": ("the BEA industry of each NAICS prefix", ("naics_to_bea",)),
        "value_added": ("real value added by two-digit SIC code and year", ()),
    },
    "inputs.kpss": {
        "kpss": ("the KPSS file of patents and their market values", (r"kpss_\d{4}\w*",)),
        "links": ("the link from CRSP's permno to gvkey", (r"ccmxpf_\w+",)),
    },
    "inputs.taxes": {
        "depreciation": (
            "present value of depreciation deductions without bonus, by industry",
            (r"depreciation_pv\w*",),
        ),
        "bonus": (
            "bonus depreciation rates by date, in place of the built-in federal ones",
            ("bonus_depreciation",),
        ),
    },
    "patents.readers": {
        "patents": ("PatentsView's granted patents", ("g_patent", "patent")),
        "applications": (
            "PatentsView's applications, with their filing dates",
            ("g_application", "application"),
        ),
        "assignees": ("PatentsView's disambiguated assignees", ("g_assignee_disambiguated", "assignee")),
        "citations": ("PatentsView's citations of US patents", ("g_us_patent_citation", "uspatentcitation")),
        "patent_assignees": (
            "the assignees of each patent, in PatentsView's older layout",
            ("patent_assignee",),
        ),
        "patent_links": ("the gvkey of each patent, in place of matching names", ("patent_gvkey",)),
    },
}
# The rest have a `NAME_file` in `simulated.side_files` or, for these readers, in another module beside it.
_NOT_SIMULATED = ("industries", "bonus", "patent_assignees", "patent_links")
_SIMULATORS = {"patents.readers": "patent_files"}

# The files of PatentsView that matching needs, and those that it can use.
REQUIRED = ("patents", "applications", "assignees", "citations")
OPTIONAL = ("patent_assignees", "patent_links")


@cache
def known_inputs() -> dict[str, Input]:
    def declared(name: str, meaning: str, stems: tuple[str, ...], reader: str, function: str) -> Input:
        simulate = (
            None
            if name in _NOT_SIMULATED
            else Lazy(f"firmsweep.data.simulated.{_SIMULATORS.get(reader, 'side_files')}:{function}_file")
        )
        return Input(name, meaning, stems, Lazy(f"firmsweep.data.{reader}:read_{function}"), simulate)

    macro = (
        declared(name, meaning, (*series_names(name), "(us_)?macro(_annual)?"), "inputs.series", "series")
        for name, (meaning, _, _) in SERIES.items()
    )
    others = (
        declared(name, *about, reader, name)
        for reader, inputs in _INPUTS.items()
        for name, about in inputs.items()
    )
    return {item.name: item for item in (*macro, *others)}


def input_code() -> list[Path]:
    """The files of the readers and simulators, which are found by name."""
    data = Path(__file__).parents[1]
    return [
        file for folder in ("inputs", "patents", "simulated") for file in sorted((data / folder).glob("*.py"))
    ]


def locate(inputs: Path | Mapping[str, Path] | None) -> dict[str, Path]:
    """Each input's file, from a mapping or from a folder in which the files have their usual names."""
    if not isinstance(inputs, Path):
        for name in inputs or {}:
            if name not in known_inputs():
                raise unknown("input", name, known_inputs())
        return dict(inputs or {})
    if not inputs.is_dir():
        raise InputError(f"there is no folder {inputs} (paths start at {Path.cwd()})")
    files = sorted(file for file in inputs.iterdir() if file.is_file())
    return {name: file for name, item in known_inputs().items() if (file := named(item, files))}


def named(item: Input, files: list[Path]) -> Path | None:
    for stem in (item.name, *item.stems):
        found = [file for file in files if re.fullmatch(f"(?:{stem}){_SUFFIXES}", file.name, re.IGNORECASE)]
        if len(found) > 1:
            raise InputError(f"both {found[0]} and {found[1]} could be the input {item.name}: move one away")
        if found:
            return found[0]
    return None
