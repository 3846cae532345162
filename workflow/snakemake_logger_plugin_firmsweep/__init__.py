"""Snakemake's logger `firmsweep`, which the default profile chooses. Snakemake finds it by this package's name.

Every call of Snakemake imports this file, so firmsweep is imported only once the logger is chosen.
"""

import logging
import sys

from snakemake_interface_logger_plugins.base import LogHandlerBase

__all__: list[str] = []


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        from snakemake.logging import ColorizingTextHandler

        from firmsweep.pipeline.terminal import Brief

        asked = self.common_settings
        self._terminal = ColorizingTextHandler(asked.nocolor, sys.stdout if asked.stdout else sys.stderr)
        self._brief = Brief(
            in_detail=asked.verbose or asked.printshellcmds or asked.dryrun or asked.debug_dag
        )

    def emit(self, record: logging.LogRecord) -> None:
        if (shown := self._brief.shown(record)) is not None:
            self._terminal.setFormatter(self.formatter)
            self._terminal.emit(shown)
