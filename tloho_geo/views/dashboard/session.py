"""What one browser tab holds. Nothing of a user's goes into Streamlit's caches, which all tabs share."""

import tempfile
import uuid
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import streamlit as st

from tloho_geo.result import Result
from tloho_geo.views.dashboard.jobs import Job


@dataclass
class Session:
    result: Result | None = None
    token: str = ""  # new for each result opened: names its widgets and its remembered view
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

    def hold(self, result: Result) -> None:
        self.result, self.token = result, uuid.uuid4().hex


def current() -> Session:
    return st.session_state.setdefault("session", Session())


def go_to(page: str) -> NoReturn:
    st.switch_page(current().pages[page])


def open_result(result: Result) -> NoReturn:
    """Make a result this tab's, and show it."""
    current().hold(result)
    go_to("findings")
