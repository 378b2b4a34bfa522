"""The Launcher's cards: one for the course and one for each panel."""

from typing import Any, NamedTuple

import nbformat


class Card(NamedTuple):
    id: str  # "course", or the panel's class
    title: str
    caption: str
    drawing: str  # SVG on a 24 × 24 grid

    @property
    def icon(self) -> str:
        return (
            '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" width="24" height="24">'
            '<g fill="none" stroke="#2b8fd0" stroke-width="1.5" stroke-linecap="round" '
            f'stroke-linejoin="round">{self.drawing}</g></svg>'
        )

    def notebook(self) -> Any:
        """A notebook that holds just this panel."""
        cell = nbformat.v4.new_code_cell(f"import doe_widgets as dw\npanel = dw.{self.id}()\npanel")
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        return nbformat.v4.new_notebook(cells=[cell], metadata={"kernelspec": kernel})


def _drawing(path: str, *dots: tuple[float, float]) -> str:
    circles = (f'<circle cx="{x}" cy="{y}" r="1.9" fill="#e8710a" stroke="none"/>' for x, y in dots)
    return f'<path d="{path}"/>{"".join(circles)}'


COURSE = Card(
    "course",
    "Course",
    "Lessons on the design and analysis of experiments",
    _drawing(
        "M12 6C9 4 6 4 2.5 5v14C6 18 9 18 12 20c3-2 6-2 9.5-1V5C18 4 15 4 12 6v14",
        (7, 11),
        (17, 11),
    ),
)
PANELS = (
    Card(
        "DesignSpaceDrawer",
        "Design-space drawer",
        "Drag a region and watch its optimal design follow",
        _drawing(
            "M11 3l10 7-3 11-15-3V8z", (11, 3), (21, 10), (18, 21), (3, 18), (3, 8), (11.5, 12.5)
        ),
    ),
)
CARDS = {card.id: card for card in (COURSE, *PANELS)}
