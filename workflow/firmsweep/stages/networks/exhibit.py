"""What the report shows of a trained network."""

from pathlib import Path

from firmkernels.exhibits import Exhibit, Table
from firmsweep.io.shown import Finding
from firmsweep.io.stores import open_store


def exhibits(path: Path) -> dict[str, Exhibit]:
    store = open_store(path).load()
    about = store.attrs
    scalars = {str(name): [float(values)] for name, values in store.items() if not values.ndim}
    tables = [Table("Training", list(scalars), ["value"], list(scalars.values()))]
    if about["box"]:
        tables.append(
            Table("Training box", list(about["box"]), ["lower", "upper"], list(about["box"].values()))
        )
    warnings = [about["warning"]] if about["warning"] else []
    title = f"Network for {about['model']}, seed {about['seed']}"
    return {"training": Finding(title, tables, context=f"{title}.", warnings=warnings)}
