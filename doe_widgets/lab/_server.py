"""The two requests that the Launcher's cards make of the Jupyter server."""

import json
from pathlib import Path
from typing import Any

from jupyter_server.auth.decorator import authorized
from jupyter_server.base.handlers import APIHandler
from jupyter_server.utils import url_path_join
from tornado import web

from doe_widgets.lab import _UPLOAD_SETTINGS, _course
from doe_widgets.lab._cards import CARDS, COURSE


class CardsHandler(APIHandler):
    auth_resource = "contents"

    @web.authenticated
    @authorized
    def get(self) -> None:
        cards = [
            {"id": c.id, "title": c.title, "caption": c.caption, "icon": c.icon, "run": c != COURSE}
            for c in CARDS.values()
        ]
        self.finish(json.dumps(cards))


class CardHandler(APIHandler):
    auth_resource = "contents"

    @web.authenticated
    @authorized
    def post(self, name: str) -> None:
        """Make sure that a card's notebook is in the workspace, and give its path."""
        if name not in CARDS:
            raise web.HTTPError(404, "There is no such card.")
        root = Path(self.contents_manager.root_dir)
        try:
            folder = _course.locate(root)
            path = folder / _course.FIRST_PAGE
            if CARDS[name] != COURSE:
                path = _course.panel_notebook(folder, name, f"panel = dw.{name}()\npanel")
        except OSError as error:
            raise web.HTTPError(
                403, "Cannot write in the workspace: %s.", error.strerror
            ) from error
        self.finish(json.dumps({"path": path.relative_to(root).as_posix()}))


def _load_jupyter_server_extension(server: Any) -> None:
    server.web_app.settings.update(_UPLOAD_SETTINGS | server.web_app.settings)
    cards = url_path_join(server.web_app.settings["base_url"], "doe-widgets", "cards")
    server.web_app.add_handlers(".*$", [(cards, CardsHandler), (rf"{cards}/(\w+)", CardHandler)])
