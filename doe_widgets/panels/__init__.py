"""The interactive panels, one folder each, on the shared `_base`."""
