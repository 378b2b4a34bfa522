"""Build a two-level plan, see its aliases and pick its effects."""

from doe_widgets.panels.factorial._panel import FactorialExplorer

__all__ = ["FactorialExplorer"]
