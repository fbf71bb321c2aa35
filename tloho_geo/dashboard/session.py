"""What one browser tab holds. Nothing of a user's goes into Streamlit's caches, which all tabs share."""

import tempfile
import uuid
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import streamlit as st

from tloho_geo.dashboard.jobs import Job
from tloho_geo.findings.opinions import Opinions
from tloho_geo.runs.compare.result import Compared
from tloho_geo.runs.detect.result import Result
from tloho_geo.runs.reopen import Saved
from tloho_geo.runs.scan.result import Scan


@dataclass
class Session:
    result: Result | None = None
    token: str = ""  # new for each result opened: names its widgets and its remembered view
    opinions: Opinions | None = None  # other methods on the result's window
    scans: dict[str, Scan] = field(default_factory=dict)  # by study
    jobs: dict[str, Job[Any]] = field(default_factory=dict)
    uploads: dict[str, list[Path]] = field(default_factory=dict)
    pages: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def _scratch(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(prefix="tloho-geo-", ignore_cleanup_errors=True)

    @property
    def folder(self) -> Path:
        """For this tab's uploads. It is removed when the session is."""
        return Path(self._scratch.name)

    def hold(self, saved: Saved) -> str:
        """Returns the page that shows it. A scan stays while its findings are opened one by one."""
        self.jobs.pop("opening", None)  # not cancelled: other tabs may be waiting for the same demo
        # Work on what is being replaced would later show up as if it were about its successor.
        if stale := self.jobs.pop("finding" if isinstance(saved, Scan | dict) else "compare", None):
            stale.cancel()
        if isinstance(saved, Scan | dict):
            self.scans = {"": saved} if isinstance(saved, Scan) else saved
            return "scan"
        self.token = uuid.uuid4().hex
        if isinstance(saved, Compared):
            self.result, self.opinions = next(iter(saved.results.values())), saved.opinions
            return "compare"
        self.result, self.opinions = saved, None
        return "findings"


def current() -> Session:
    return st.session_state.setdefault("session", Session())


def go_to(page: str) -> NoReturn:
    st.switch_page(current().pages[page])


def open_result(saved: Saved) -> NoReturn:
    """Make a result, scan or comparison this tab's, and show it."""
    go_to(current().hold(saved))
