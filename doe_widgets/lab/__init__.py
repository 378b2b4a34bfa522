"""The JupyterLab extension, its server side, and the `doe-widgets` command."""


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": "doe_widgets.lab._server"}]
