"""Reading and writing users' files."""

from doe_widgets.tables._read import read_table
from doe_widgets.tables._run_sheet import run_sheet
from doe_widgets.tables._write import as_bytes, write_table

__all__ = ["read_table", "run_sheet", "write_table"]

_as_bytes = as_bytes  # what the panels' exports call
