"""The Launcher's cards: one for the course and one for each panel."""

from typing import NamedTuple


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
        "RegressionInspector",
        "Regression inspector",
        "Fit a regression and question its residuals",
        _drawing("M3 3v18h18M5 18L21 6", (8, 12.5), (12.5, 16), (15, 6.5), (19, 11.5)),
    ),
    Card(
        "FactorialExplorer",
        "Factorial explorer",
        "Build a two-level plan, see its aliases and pick its effects",
        _drawing("M3 8h13v13H3zM3 8l5-5h13v13l-5 5M16 8l5-5", (3, 21), (16, 8), (8, 3), (21, 16)),
    ),
    Card(
        "ScoringStepper",
        "Scoring stepper",
        "Step through Fisher scoring with two links",
        _drawing("M2 20C14 20 10 4 22 4", (5, 19.5), (12, 12), (19, 4.5)),
    ),
    Card(
        "DesignSpaceDrawer",
        "Design-space drawer",
        "Drag a region and watch its optimal design follow",
        _drawing(
            "M11 3l10 7-3 11-15-3V8z", (11, 3), (21, 10), (18, 21), (3, 18), (3, 8), (11.5, 12.5)
        ),
    ),
    Card(
        "CriterionComparator",
        "Criterion comparator",
        "Set the designs of six criteria side by side",
        _drawing(
            "M2 12a10 5 0 1 0 20 0a10 5 0 1 0-20 0M12 2a5 10 0 1 0 0 20a5 10 0 1 0 0-20", (12, 12)
        ),
    ),
    Card(
        "EMSStepper",
        "EMS rule stepper",
        "Derive expected mean squares, rule by rule",
        _drawing("M3 3h18v18H3zM3 9h18M3 15h18M9 3v18M15 3v18", (6, 6), (12, 12), (18, 18)),
    ),
    Card(
        "PowerCalculator",
        "Power calculator",
        "Find how large an experiment must be",
        _drawing("M2 20C6 20 5 5 8 5s2 15 7 15M9 20c4 0 4-11 7-11s2 11 6 11M12 3v18", (16.5, 16)),
    ),
    Card(
        "JackknifeViewer",
        "Jackknife viewer",
        "See what each observation does to an estimate",
        _drawing("M2 18h20M15 15V9M12.5 11L15 8.5l2.5 2.5", (5, 18), (10, 18), (15, 4.5), (20, 18)),
    ),
    Card(
        "BootstrapViewer",
        "Bootstrap viewer",
        "Draw resamples one by one, then by the thousand",
        _drawing("M3 21v-5h4.5v5V10H12v11V7h4.5v14v-7H21v7z", (14.2, 3)),
    ),
)
CARDS = {card.id: card for card in (COURSE, *PANELS)}
