"""The last lines of a run: what the report opens with, and where it is."""

import json
from collections.abc import Sequence

from firmsweep.report.places import LATEST, report_places

_FINDINGS_SHOWN, _WARNINGS_SHOWN = 6, 1


def show_findings(study_files: Sequence[str]) -> None:
    findings = json.loads(report_places(study_files).findings.read_text())
    lines = [""] if findings else []
    for finding in findings[:_FINDINGS_SHOWN]:
        warnings = finding["warnings"]
        lines += [f"{finding['entry']}: {finding['text']}"]
        lines += [f"  Warning: {text}" for text in warnings[:_WARNINGS_SHOWN]]
        if len(warnings) > _WARNINGS_SHOWN:
            lines[-1] += f" ({len(warnings) - _WARNINGS_SHOWN} more in the report)"
    rest = (
        f", with {len(findings) - _FINDINGS_SHOWN} more findings," if len(findings) > _FINDINGS_SHOWN else ""
    )
    print(*lines, "", f"The report{rest} is {LATEST / 'index.html'}", sep="\n")
