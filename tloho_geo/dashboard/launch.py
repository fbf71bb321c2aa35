"""Starting the dashboard's server."""

import os
import re
import runpy
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from tloho_geo.errors import InputError

FOLDER_VARIABLE = "TLOHO_GEO_DASHBOARD_FOLDER"
UPLOAD_MEGABYTES = 1000
_POINTING_FORMATS = ("OGR_VRT", "GDALG", "WFS", "OGCAPI", "HTTP")

# .streamlit/config.toml repeats these for `streamlit run app.py`; a test compares the two.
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
    "runner.fastReruns": False,  # else two runs of a page overlap, and a click in the first is lost
    "runner.postScriptGC": False,  # at each tick of a progress bar, it would hold up the analysis
    "theme.font": "Inter, system-ui, sans-serif",
    "theme.headingFont": "Charter, Bitstream Charter, Iowan Old Style, Georgia, Cambria, serif",
    "theme.baseFontSize": 15,
    "theme.baseRadius": "6px",
    "theme.light.primaryColor": "#1f63ab",
    "theme.light.textColor": "#1c2530",
    "theme.light.secondaryBackgroundColor": "#f4f4f1",
    "theme.dark.primaryColor": "#4590dc",
    "theme.dark.textColor": "#e8ecf0",
    "theme.dark.backgroundColor": "#12171d",
    "theme.dark.secondaryBackgroundColor": "#1f2730",
}


def launch(
    folder: Path | None, *, host: str = "127.0.0.1", port: int | None = None, open_browser: bool = True
) -> None:
    """Serve the dashboard until interrupted, opening on a results folder or else on a new analysis."""
    if folder is not None:
        from tloho_geo.runs.folder.writing import read_summary

        read_summary(folder)  # a wrong folder is the terminal's to report
        os.environ[FOLDER_VARIABLE] = str(folder.absolute())
    _check_address(host, port)
    confine()
    # As variables, because a Streamlit that has dropped a setting would refuse its flag.
    for name, value in SETTINGS.items():
        os.environ[_variable(name)] = str(value).lower() if isinstance(value, bool) else str(value)
    flags = {"address": host, "port": port, "headless": not open_browser}
    sys.argv = ["streamlit", "run", str(Path(__file__).with_name("script.py"))]
    sys.argv += [f"--server.{name}={value}" for name, value in flags.items() if value is not None]
    runpy.run_module("streamlit", run_name="__main__")  # in this process, which is the one confined


def _variable(setting: str) -> str:
    return "STREAMLIT_" + re.sub(r"\.|(?<=[a-z])(?=[A-Z])", "_", setting).upper()


def confine() -> None:
    """Stop this process's libraries from reaching further than they were asked to."""
    # GDAL has formats that only point at other files or hosts, which would make an upload a way to read them.
    # It takes this list when it is first loaded.
    skipped = {*os.environ.get("OGR_SKIP", "").split(","), *_POINTING_FORMATS}
    os.environ["OGR_SKIP"] = ",".join(sorted(skipped - {""}))
    # Streamlit asks a public service for this machine's address, to greet and to judge other origins.
    with suppress(ImportError):  # a private module
        from streamlit import net_util

        vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)


def _check_address(host: str, port: int | None) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port or 0), family=family).close()
    except (OSError, UnicodeError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
        where = f"{host}, port {port}" if port else host
        raise InputError(f"Cannot serve on {where}: {reason}. Choose another --host or --port.") from None
