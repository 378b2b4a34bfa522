"""`doe-widgets present`: the panels and the lessons without their code, through Voilà."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jupyter_server.utils import url_path_join
from tornado.web import RedirectHandler
from voila.app import Voila

from doe_widgets.lab import _UPLOAD_SETTINGS


class _Entrance(RedirectHandler):
    def prepare(self) -> None:
        # Reading this sets the cookie without which a closed tab cannot stop its kernel.
        _ = self.xsrf_token


def present(folder: Path, page: Path, flags: Sequence[str]) -> None:
    """Serve the notebooks of a folder, opening on one of them."""

    class Presenter(Voila):
        def init_settings(self) -> dict[str, Any]:
            return {**_UPLOAD_SETTINGS, **super().init_settings()}

        def init_handlers(self) -> list[Any]:
            path = quote(page.relative_to(folder).as_posix())
            first = {"url": url_path_join(self.base_url, "voila/render", path), "permanent": False}
            return [(self.server_url, _Entrance, first), *super().init_handlers()]

    ours = ["--template=doe-widgets", "--Voila.auto_token=True"]
    given = {flag.split("=")[0] for flag in flags}
    kept = [flag for flag in ours if flag.split("=")[0] not in given]
    Presenter.launch_instance(argv=[str(folder), *kept, *flags])
