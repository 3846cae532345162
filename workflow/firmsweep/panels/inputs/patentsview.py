"""PatentsView's bulk files, a ready link to firms, and the sector control of Hu (2019)."""

from firmkernels.protocol import Lazy
from firmsweep.panels.input_files import Input

REQUIRED = ("patents", "applications", "assignees", "citations")
OPTIONAL = ("patent_assignees", "patent_links")

INPUTS = (
    Input(
        "patents",
        "PatentsView's granted patents",
        Lazy("firmsweep.panels.patents.readers:read_patents"),
        Lazy("firmsweep.panels.simulated.patent_files:patents_file"),
        ("g_patent", "patent"),
    ),
    Input(
        "applications",
        "PatentsView's applications, with their filing dates",
        Lazy("firmsweep.panels.patents.readers:read_applications"),
        Lazy("firmsweep.panels.simulated.patent_files:applications_file"),
        ("g_application", "application"),
    ),
    Input(
        "assignees",
        "PatentsView's disambiguated assignees",
        Lazy("firmsweep.panels.patents.readers:read_assignees"),
        Lazy("firmsweep.panels.simulated.patent_files:assignees_file"),
        ("g_assignee_disambiguated", "assignee"),
    ),
    Input(
        "citations",
        "PatentsView's citations of US patents",
        Lazy("firmsweep.panels.patents.readers:read_citations"),
        Lazy("firmsweep.panels.simulated.patent_files:citations_file"),
        ("g_us_patent_citation", "uspatentcitation"),
    ),
    Input(
        "patent_assignees",
        "the assignees of each patent, in PatentsView's older layout",
        Lazy("firmsweep.panels.patents.readers:read_patent_assignees"),
        None,
        ("patent_assignee",),
    ),
    Input(
        "patent_links",
        "the gvkey of each patent, in place of matching names",
        Lazy("firmsweep.panels.patents.readers:read_patent_links"),
        None,
        ("patent_gvkey",),
    ),
    Input(
        "value_added",
        "real value added by two-digit SIC code and year",
        Lazy("firmsweep.panels.joins.sectors:read_value_added"),
        Lazy("firmsweep.panels.simulated.side_files:value_added_file"),
    ),
)
