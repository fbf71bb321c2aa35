"""Fixtures that drive Chromium."""

import os
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE = 60_000  # milliseconds; only a failing test waits this long
_MISSING = "Chromium was not found"
_REMEDY = "install it (`apt install chromium`), or run `.venv/bin/playwright install chromium`"


def pytest_unconfigure(config):
    """Later than pytest's own summary, so that this is the last line."""
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter is None or hasattr(config, "workerinput"):
        return
    if count := sum(_MISSING in str(each.longrepr) for each in reporter.stats.get("skipped", ())):
        tests = "1 browser test was" if count == 1 else f"{count} browser tests were"
        reporter.write_line(f"{tests} skipped because {_MISSING}: {_REMEDY}.", yellow=True)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", "google-chrome", playwright.chromium.executable_path)
        path = next(filter(None, map(shutil.which, names)), None)
        if path is None:
            stop = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
            stop(f"{_MISSING}: {_REMEDY}")
        expect.set_options(timeout=PATIENCE)
        # The resolver's rule also stops what routing cannot see, such as WebSockets.
        rule = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE *.localhost"
        yield playwright.chromium.launch(executable_path=Path(path), args=[rule])


@pytest.fixture
def new_tab(browser):
    """Opens tabs of one browser profile. A console error, or a request beyond loopback, fails the test."""
    context, problems = browser.new_context(viewport={"width": 1300, "height": 1000}), []
    context.set_default_timeout(PATIENCE)

    def is_outside(url):
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and parts.hostname not in ("127.0.0.1", "guest.localhost")

    context.route(is_outside, lambda route: (problems.append(route.request.url), route.abort()))
    context.on(
        "request", lambda request: request.url.endswith(("/hacked", "/x")) and problems.append(request.url)
    )

    def is_error(message):
        # Opened at a page's address, Streamlit first looks for its server below that.
        return message.type == "error" and "/_stcore/h" not in message.location["url"]

    context.on("console", lambda message: is_error(message) and problems.append(message.text))
    context.on("weberror", lambda error: problems.append(error.error))

    def open_tab(url):
        page = context.new_page()
        page.goto(url)
        return page

    yield open_tab
    hacked = [page.url for page in context.pages if page.evaluate("window.hacked")]
    context.close()
    assert not problems and not hacked


@pytest.fixture
def show(new_tab, tmp_path):
    """Opens HTML as a saved file."""

    def open_page(html):
        (tmp_path / "page.html").write_text(html, encoding="utf-8")
        return new_tab((tmp_path / "page.html").as_uri())

    return open_page
