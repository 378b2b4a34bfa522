"""Photograph panels in real JupyterLab: light, dark, and in a window 700 px wide.

python -m scripts.screenshot FOLDER "dw.DesignSpaceDrawer(runs=14)" ...
"""

import sys
import tempfile
from pathlib import Path

from tests.browser.lab import session


def main(folder, *expressions):
    with tempfile.TemporaryDirectory() as scratch, session(scratch) as lab:
        for number, expression in enumerate(expressions, 1):
            panel = lab.show(expression)
            lab.command("application:toggle-left-area")
            for name, theme, width in (
                ("dark", "Dark", 1200),
                ("narrow", "Light", 700),
                ("light", "Light", 1200),
            ):
                lab.page.set_viewport_size({"width": width, "height": 2000})
                lab.theme(theme)
                lab.settle(panel)
                panel.screenshot(path=(path := Path(folder) / f"{number}-{name}.png"))
                print(path)
        print("Problems:", sorted(set(lab.problems)))


if __name__ == "__main__":
    main(*sys.argv[1:])
