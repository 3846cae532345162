"""Yearly series for the whole economy, and for industries."""

from firmkernels.protocol import Lazy
from firmsweep.panels.input_files import Input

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


def series_names(name: str) -> tuple[str, ...]:
    _, fred_id, others = SERIES[name]
    return tuple(filter(None, (name, fred_id.lower(), *others)))


INPUTS = (
    *(
        Input(
            name,
            meaning,
            Lazy("firmsweep.panels.joins.series:read_series"),
            Lazy("firmsweep.panels.simulated.side_files:series_file"),
            (*series_names(name), "(us_)?macro(_annual)?"),
        )
        for name, (meaning, _, _) in SERIES.items()
    ),
    Input(
        "gross_output",
        "nominal gross output by NAICS sector and year",
        Lazy("firmsweep.panels.joins.industries:read_gross_output"),
        Lazy("firmsweep.panels.simulated.side_files:gross_output_file"),
        ("bea_gross_output",),
    ),
    Input(
        "depreciation",
        "present value of depreciation deductions without bonus, by industry",
        Lazy("firmsweep.panels.joins.taxes:read_depreciation"),
        Lazy("firmsweep.panels.simulated.side_files:depreciation_file"),
        (r"depreciation_pv\w*",),
    ),
    Input(
        "industries",
        "the BEA industry of each NAICS prefix",
        Lazy("firmsweep.panels.joins.industries:read_industries"),
        None,
        ("naics_to_bea",),
    ),
    Input(
        "bonus",
        "bonus depreciation rates by date, in place of the built-in federal ones",
        Lazy("firmsweep.panels.joins.taxes:read_bonus"),
        None,
        ("bonus_depreciation",),
    ),
)
