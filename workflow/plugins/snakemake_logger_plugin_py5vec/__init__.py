"""`--logger py5vec`: a progress bar and each failure's reason, in place of Snakemake's messages.

Every run of Snakemake imports this package, whatever the workflow and whichever py5vec is on the
path. So nothing of py5vec is imported until the logger is asked for.
"""

from logging import LogRecord

from snakemake_interface_logger_plugins.base import LogHandlerBase


class LogHandler(LogHandlerBase):
    """Snakemake calls `emit` from a thread of its own. Its log file still gets every message."""

    writes_to_file = False
    has_filter = True  # so that Snakemake adds none, and --quiet does not hide a failure
    has_formatter = True
    needs_rulegraph = False

    def __post_init__(self) -> None:
        from py5vec.campaign.launching.messages import follow
        from py5vec.campaign.running.progress import progress

        self._follow = follow
        self._progress = progress

    @property
    def writes_to_stream(self) -> bool:
        """If true, Snakemake prints nothing itself."""
        return self._progress.quiet

    def emit(self, record: LogRecord) -> None:
        try:
            self._follow(record, self._progress)
        except Exception:  # such as a closed terminal, which must not end the thread
            self.handleError(record)
