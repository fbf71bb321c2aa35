"""Starting the dashboard on loopback, and using its pages in Chromium."""

import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from playwright.sync_api import expect

SLOW = 240_000  # milliseconds, for a step that may compile a sampler


@contextmanager
def serving(folder, *command):
    """Runs a command that ends in its port flag. Its cache and its workspaces are in `folder`."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    environment = os.environ | {
        "TLOHO_GEO_CACHE": str(folder / "cache"),
        "TLOHO_GEO_HOME": str(folder / "home"),
        "TLOHO_GEO_THREADS": "1",  # starting workers would take longer than a scan
        "PYTHONUNBUFFERED": "1",
    }
    log = folder / f"{port}.log"
    with log.open("w") as file:
        server = subprocess.Popen(
            [sys.executable, "-m", *command, str(port)], cwd=folder, env=environment, stdout=file, stderr=file
        )
    try:
        deadline = time.monotonic() + 60
        while "URL" not in log.read_text():
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        assert f"started on 127.0.0.1:{port}" in log.read_text()
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()
    # Streamlit logs a tab that closes while it is being written to.
    reports = re.split(r"(?m)^(?=\d{4}-\d\d-\d\d )", log.read_text())
    assert not [each for each in reports if "Traceback" in each and not _is_hang_up(each)]


def _is_hang_up(report):
    return "WebSocketDisconnect" in report.strip().splitlines()[-1] and "tloho_geo/" not in report


def as_guest(url):
    return url.replace("127.0.0.1", "guest.localhost")


def explorer(page):
    return page.frame_locator('iframe[title="Map and findings"]')


def timeline(page):
    return page.frame_locator('iframe[title="Calendar, map and findings"]')


def visit(page, name):
    page.locator(".st-key-menu").get_by_role("link", name=name).click()


def press(page, name):
    page.get_by_role("button", name=name).click()


def upload(page, label, path):
    field = page.get_by_test_id("stFileUploader").filter(has_text=label).locator("input")
    expect(field).to_have_count(1)
    field.set_input_files(path)


def enter(page, label, text):
    field = page.get_by_role("textbox", name=label, exact=True)
    field.fill(text)
    field.press("Enter")


def download(page, label, folder):
    press(page, "Download")
    with page.expect_download() as started:
        press(page, label)
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    page.keyboard.press("Escape")
    return path
