"""Any text as LaTeX that prints it, and that plain pdflatex compiles."""

import re
import unicodedata

from firmsweep.report.lettering import printable

_SYMBOLS = {
    "\N{SUPERSCRIPT TWO}": "^2",
    "\N{MULTIPLICATION SIGN}": r"\times",
    "\N{GREATER-THAN OR EQUAL TO}": r"\geq",
    "\N{LESS-THAN OR EQUAL TO}": r"\leq",
    "\N{MINUS SIGN}": "-",
    "\N{DAGGER}": r"\dagger",
    "\N{RIGHTWARDS ARROW}": r"\rightarrow",
    "\N{ALMOST EQUAL TO}": r"\approx",
    "\N{INFINITY}": r"\infty",
    "\N{GREEK SMALL LETTER LAMDA}": r"\lambda",
    "\N{GREEK CAPITAL LETTER LAMDA}": r"\Lambda",
}
_SMALL_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa "
    "mu nu xi pi rho sigma tau upsilon phi chi psi omega"
)
_CAPITAL_GREEK = "Gamma Delta Theta Xi Pi Sigma Upsilon Phi Psi Omega"
_SYMBOLS |= {
    unicodedata.lookup(f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name}"): f"\\{name}"
    for name in f"{_SMALL_GREEK} {_CAPITAL_GREEK}".split()
}
_LATEX = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"${command}$" for character, command in _SYMBOLS.items()}
    | {character: f"{{{character}}}" for character in "[]*`"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r'\texttt{"}',
    }
)
# What LaTeX's default fonts have beyond ASCII, apart from letters with one accent.
_KNOWN = "ßæÆœŒøØłŁ£€¥§°±µ·…\N{EN DASH}\N{EM DASH}\u2018\u2019\u201c\u201d\u00a0"
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_LONGEST_WORD = 40


def latex_text(text: str) -> str:
    escaped = "".join(map(_letter, unicodedata.normalize("NFC", printable(text))))
    return re.sub("-(?=-)", "-{}", escaped)


def _letter(character: str) -> str:
    if character in _LATEX or character.isascii() or character in _KNOWN:
        return _LATEX.get(character, character)
    base, *accents = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"  # pdflatex would stop at it


def typeset_width(text: str, size: float) -> float:
    """In inches, of the longest line in LaTeX's own font, at a size in points. It errs on the wide side."""

    def ems(character: str) -> float:
        if "U+" in _letter(character):
            return 5.0
        if character in "iljtfr.,:;'()[]|_ ":
            return 0.39
        return 0.88 if character in "mw=+-<>%&#@" or character.isupper() or not character.isascii() else 0.54

    return max(sum(map(ems, line)) for line in text.split("\n")) * size / 72


def latex_note(note: str) -> str:
    """Small print below a table or a figure."""
    words = (
        r"\allowbreak{}".join(
            latex_text(word[n : n + _LONGEST_WORD]) for n in range(0, len(word), _LONGEST_WORD)
        )
        for word in note.split()
    )
    return rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize\raggedright {' '.join(words)}}}"


def latex_figure(name: str, title: str, note: str, caption_height: float) -> str:
    """A `figure` that shows the PDF beside it less its drawn caption, which is set as text. It needs graphicx."""
    options = (
        rf"trim=0 {caption_height:.3f}in 0 0, clip, width=\linewidth, height=0.6\textheight, keepaspectratio"
    )
    lines = [
        r"\begin{figure}",
        r"\centering",
        rf"\includegraphics[{options}]{{{name}.pdf}}",
        rf"\caption{{{latex_text(title)}}}\label{{fig:{name}}}",
        latex_note(note),
        r"\end{figure}",
    ]
    return "\n".join(lines) + "\n"
