"""The last lines of a run: what the report opens with, and where it is."""

import json
from collections.abc import Sequence

from firmsweep.report.places import LATEST, report_places

_FINDINGS_SHOWN = 6


def show_findings(study_files: Sequence[str]) -> None:
    """A number that is printed has all its warnings, and a finding that is left out is named if it has any."""
    findings = json.loads(report_places(study_files).findings.read_text())
    shown, rest = findings[:_FINDINGS_SHOWN], findings[_FINDINGS_SHOWN:]
    lines = [""] if findings else []
    for finding in shown:
        lines += [f"{finding['entry']}: {finding['text']}"]
        lines += [f"  Warning: {text}" for text in finding["warnings"]]
    if warned := [finding["entry"] for finding in rest if finding["warnings"]]:
        lines += [f"Warning: the report also has warnings for {', '.join(warned)}."]
    more = f", with {len(rest)} more finding{'s' * (len(rest) > 1)}," if rest else ""
    print(*lines, "", f"The report{more} is {LATEST / 'index.html'}", sep="\n")
