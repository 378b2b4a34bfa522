"""Reading and writing users' files."""

import io

import pandas as pd


def _as_bytes(table: pd.DataFrame, kind: str) -> bytes:
    """A table as the content of a "csv" or "xlsx" file. Row labels are kept if named."""
    labelled = table.index.name is not None or not isinstance(table.index, pd.RangeIndex)
    if kind == "csv":
        return table.to_csv(index=labelled).encode("utf-8-sig")
    buffer = io.BytesIO()
    table.to_excel(buffer, index=labelled)
    return buffer.getvalue()
