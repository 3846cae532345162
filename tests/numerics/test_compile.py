import os
import subprocess
import sys

import pytest

from firmkernels import fingerprint

CALLER = """
from firmkernels.numerics.compile import kernel
from callee import factor

@kernel
def scaled(x):
    return x * factor()

print(scaled(6.0), sum(scaled.stats.cache_hits.values()))
"""
CALLEE = "from firmkernels.numerics.compile import kernel\n@kernel\ndef factor():\n    return {}\n"


def test_the_cache_is_used_but_outlives_neither_an_edited_callee_nor_damage(tmp_path):
    def run():
        environment = os.environ | {
            "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
            "PYTHONDONTWRITEBYTECODE": "1",
        }
        return subprocess.check_output(
            [sys.executable, tmp_path / "caller.py"], env=environment, text=True
        ).split()

    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    assert run() == ["12.0", "0"]
    assert run() == ["12.0", "1"]
    (tmp_path / "callee.py").write_text(CALLEE.format(100))
    assert run() == ["600.0", "0"]
    for file in (tmp_path / "cache").rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:500])
    assert run() == ["600.0", "0"]


@pytest.mark.parametrize(
    "line",
    [
        "import pack.leaf",
        "import os, pack.leaf as leaf",
        "from pack import leaf",
        "from pack import (\n    other,  # why (not)\n    leaf,\n)",
        "from pack import other, \\\n    leaf",
        "from pack.leaf import name",
        "def late():\n    from pack.leaf import name",
        "from . import leaf",
        "from .leaf import name",
        "solve = Lazy('pack.leaf:solve')",
    ],
)
def test_each_form_of_import_is_followed(tmp_path, line):
    package = tmp_path / "pack"
    package.mkdir()
    for name in ("__init__", "leaf", "other", "unused"):
        (package / f"{name}.py").write_text("")
    (package / "top.py").write_text(line)
    reached = {path.stem for path in fingerprint.reachable([package / "top.py"])}
    assert "leaf" in reached
    assert "unused" not in reached
