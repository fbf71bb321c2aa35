"""Starting the dashboard's server."""

import os
import socket
from pathlib import Path
from typing import Any

from tloho_geo.errors import InputError

FOLDER_VARIABLE = "TLOHO_GEO_DASHBOARD_FOLDER"
UPLOAD_MEGABYTES = 1000

# Streamlit's settings. .streamlit/config.toml repeats them for `streamlit run app.py`; a test compares the two.
SETTINGS: dict[str, Any] = {
    "server.address": "127.0.0.1",
    "server.maxUploadSize": UPLOAD_MEGABYTES,
    "server.showEmailPrompt": False,
    "server.fileWatcherType": "none",
    "browser.gatherUsageStats": False,
    "client.toolbarMode": "minimal",
    "client.showErrorDetails": "type",
    "client.showErrorLinks": False,
    "runner.magicEnabled": False,
    "theme.base": "light",
    "theme.primaryColor": "#1f63ab",
    "theme.textColor": "#1c2530",
    "theme.secondaryBackgroundColor": "#f4f4f1",
    "theme.font": "Inter, system-ui, sans-serif",
    "theme.headingFont": "Charter, Bitstream Charter, Iowan Old Style, Georgia, Cambria, serif",
    "theme.baseFontSize": 15,
    "theme.baseRadius": "6px",
}


def launch(
    folder: Path | None, *, host: str = "127.0.0.1", port: int | None = None, open_browser: bool = True
) -> None:
    """Serve the dashboard until interrupted, opening on a results folder or else on the demo."""
    if folder is not None:
        from tloho_geo.findings.folder import read_summary

        read_summary(folder)  # a wrong folder is the terminal's to report
        os.environ[FOLDER_VARIABLE] = str(folder.absolute())
    _check_address(host, port)
    from streamlit.web import bootstrap

    settings = SETTINGS | {"server.address": host, "server.port": port, "server.headless": not open_browser}
    flags = {name.replace(".", "_"): value for name, value in settings.items()}
    stop_address_lookups()
    bootstrap.load_config_options(flags)
    bootstrap.run(str(Path(__file__).with_name("script.py")), False, [], flags)


def stop_address_lookups() -> None:
    """Streamlit asks a public service for this machine's address, and has no setting against it.

    It does so for its greeting when it serves on every interface, and to judge a request from another origin.
    """
    from streamlit import net_util

    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)


def _check_address(host: str, port: int | None) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port or 0), family=family).close()
    except (OSError, UnicodeError) as error:
        reason = os.strerror(error.errno) if isinstance(error, OSError) and (error.errno or 0) > 0 else error
        where = f"{host}, port {port}" if port else host
        raise InputError(f"Cannot serve on {where}: {reason}. Choose another --host or --port.") from None
