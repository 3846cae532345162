"""The patent values of Kogan, Papanikolaou, Seru and Stoffman (2017), and their link to Compustat."""

from firmkernels.protocol import Lazy
from firmsweep.panels.input_files import Input

INPUTS = (
    Input(
        "kpss",
        "the KPSS file of patents and their market values",
        Lazy("firmsweep.panels.joins.kpss:read_kpss"),
        Lazy("firmsweep.panels.simulated.side_files:kpss_file"),
        (r"kpss_\d{4}\w*",),
    ),
    Input(
        "links",
        "the link from CRSP's permno to gvkey",
        Lazy("firmsweep.panels.joins.kpss:read_links"),
        Lazy("firmsweep.panels.simulated.side_files:links_file"),
        (r"ccmxpf_\w+",),
    ),
)
