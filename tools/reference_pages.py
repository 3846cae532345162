"""Write docs/reference/ from the models' declarations."""

from pathlib import Path

from firmsweep.cli.reference import reference_page
from firmsweep.core.registry import load_model, shipped_models

folder = Path(__file__).resolve().parents[1] / "docs" / "reference"
folder.mkdir(exist_ok=True)
for name in shipped_models():
    (folder / f"{name}.md").write_text(reference_page(load_model(name)))
