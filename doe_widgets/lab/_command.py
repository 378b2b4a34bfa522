"""The `doe-widgets` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from doe_widgets import __version__
from doe_widgets.lab import _course


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="doe-widgets",
        description="Put the course in a working folder and open it in JupyterLab. "
        "Notebooks that you have edited are never overwritten.",
        epilog="Any other option goes to JupyterLab, such as --port=8890 or --no-browser.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--folder",
        type=Path,
        help=f"the working folder (default: here if the course is, else {_course.DEFAULT_FOLDER})",
    )
    parser.add_argument("--version", action="version", version=__version__)
    options, passed_on = parser.parse_known_args(arguments)
    here = Path("." if Path(_course.FIRST_PAGE).exists() else _course.DEFAULT_FOLDER)
    folder = (options.folder or here).expanduser().resolve()
    try:
        kept = _course.install(folder)
    except OSError as error:
        sys.exit(f"Cannot put the course in {folder}: {error.strerror}. Choose another --folder.")
    print(f"The course is in {folder}", flush=True)
    for name in kept:
        print(f"Kept your {name}. To get the current version, rename yours and start again.")

    from jupyterlab.labapp import LabApp

    defaults = {
        "--ServerApp.root_dir": (str(folder), "--notebook-dir"),
        "--LabApp.default_url": (f"/lab/tree/{_course.FIRST_PAGE}", "--ServerApp.default_url"),
    }
    given = {argument.split("=")[0] for argument in passed_on}
    ours = [
        f"{flag}={value}" for flag, (value, alias) in defaults.items() if not given & {flag, alias}
    ]
    LabApp.launch_instance(argv=[*ours, *passed_on])
