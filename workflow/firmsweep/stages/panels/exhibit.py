"""What the report shows of a panel."""

from pathlib import Path

from firmkernels.exhibits import Exhibit, Table
from firmsweep.data.panel import labelled, read_about


def exhibits(path: Path) -> dict[str, Exhibit]:
    about = read_about(path)
    steps = about.step_table().set_index("step")
    columns = ["Rows dropped", "Firms dropped", "Rows left", "Firms left"]
    title = labelled("Rows and firms lost at each step", about.simulated)
    table = Table(title, list(steps.index), columns, steps.to_numpy(dtype=float))
    return {"sample": Exhibit(labelled("Sample selection", about.simulated), [table], notes=about.remarks())}
