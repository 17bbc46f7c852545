"""An earlier release's path, which notebooks import."""

from quadlib.core.text import in_markdown, in_plot, in_spreadsheet, printable

__all__ = ["in_markdown", "in_plot", "in_spreadsheet", "printable"]
