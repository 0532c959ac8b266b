"""Self-contained HTML pages for a run and for a sweep."""

from neuroevo.runs.report.run import write_report
from neuroevo.runs.report.sweep import write_sweep_report

__all__ = ["write_report", "write_sweep_report"]
