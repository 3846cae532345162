"""Compiling exported LaTeX with the real pdflatex."""

import shutil
import subprocess

from tests.conftest import require


def compile_latex(folder, *pieces, packages=("booktabs", "longtable", "graphicx")):
    """Typeset the pieces as one article, `folder/article.pdf`, and return its text as a reader would see it.

    Fails on any error of LaTeX, and on anything that runs into the margin or off the page.
    """
    require(shutil.which("pdflatex") and shutil.which("pdftotext"), "pdflatex and pdftotext")
    preamble = [r"\documentclass{article}", *(rf"\usepackage{{{name}}}" for name in packages)]
    body = "\n\\clearpage\n".join(pieces)
    (folder / "article.tex").write_text("\n".join([*preamble, r"\begin{document}", body, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "article.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
    spills = [line for line in done.stdout.splitlines() if "Overfull" in line or "Float too large" in line]
    assert not spills, spills
    return subprocess.check_output(["pdftotext", "-layout", "article.pdf", "-"], cwd=folder, text=True)
