"""Figure A.5: other measures of innovation."""

from firmkernels.exhibits import Exhibit, Figure
from firmsweep.evidence.analyses.pecking_order import _size
from firmsweep.evidence.data import Data

NEEDS = ("log_real_capital", "rd_active", "rd_before", "long_lived")
WANTS = ("rd_sales",)


def run(data: Data) -> Exhibit:
    main = _size.main_sample(data)
    plots = [
        *_size.scatters(data, ["rd_active"], f"{main} and rd_before", title="After the first year with R&D"),
        *_size.scatters(data, ["rd_sales"], f"{main} and rd_active", title="In years with R&D"),
    ]
    figure = Figure("The two margins of R&D by size, within firms", plots, "Long-lived firms.")
    return Exhibit("Figure A.5: other measures of innovation", figures=[figure])
