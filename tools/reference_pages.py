"""Write docs/reference/ from the models' declarations."""

from pathlib import Path

from firmsweep.cli.reference import reference_page
from firmsweep.core.registry import built_in_models, load_model

folder = Path(__file__).resolve().parents[1] / "docs" / "reference"
folder.mkdir(exist_ok=True)
for name in built_in_models():
    (folder / f"{name}.md").write_text(reference_page(load_model(name)))
