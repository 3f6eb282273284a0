"""The report of an adjustment, a file for each of its parts."""

from netadj.report.adjustment.sections import adjustment_page

__all__ = ["adjustment_page"]
