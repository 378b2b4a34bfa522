"""The JupyterLab extension, its server side, and the `doe-widgets` command."""

# Uploads reach a panel through the kernel's websocket, which by default closes past 10 MiB.
_UPLOAD_SETTINGS = {"websocket_max_message_size": 110_000_000}


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": "doe_widgets.lab._server"}]
