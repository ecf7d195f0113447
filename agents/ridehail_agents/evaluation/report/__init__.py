"""An evaluation as one HTML file that works offline."""

from ridehail_agents.evaluation.report.page import report_html

__all__ = ["report_html"]
