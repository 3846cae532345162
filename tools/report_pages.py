"""Run the default study and the example of docs/figures.md, and copy the figures that the manual shows."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS, BIN = Path(__file__).resolve().parents[1] / "docs", Path(sys.executable).parent
FIGURES = {
    "rd_subsidy.svg": "comparisons.rd_subsidy.effects.answer.svg",
    "figure_growth.svg": "growth.svg",
    "figure_paths.svg": "paths.svg",
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder)
        subprocess.run([BIN / "firmsweep", "init", study], check=True)
        example = re.findall(r"(?s)```yaml\n(.*?)```", (DOCS / "figures.md").read_text())[0]
        (study / "config/example.yaml").write_text(example)
        for name in ("config", "example"):
            subprocess.run([BIN / "snakemake", "--configfile", f"config/{name}.yaml"], cwd=study, check=True)
        for name, source in FIGURES.items():
            shutil.copyfile(study / "outputs/report/figures" / source, DOCS / name)
