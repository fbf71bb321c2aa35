"""What one browser tab holds. Runs themselves are in the workspace, and the address says which is open."""

import uuid
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, NoReturn, TypeVar
from weakref import WeakValueDictionary

import streamlit as st

from tloho_geo.dashboard import access
from tloho_geo.dashboard.jobs import Job
from tloho_geo.dashboard.workspace import Entry, Workspace

T = TypeVar("T")
_PAGES = {"detect": "findings", "compare": "compare", "scan": "scan", "batch": "scan", "changes": "changes"}


class EndOfPage(Exception):
    """Ends a page early; the shell catches it.

    After `st.stop`, Streamlit may still rerun a progress bar that has gone, which freezes the browser's page.
    """


@dataclass
class Session:
    workspace: Workspace
    visitor: str | None = None  # the secret in this browser's cookie; None at the server itself
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    files: dict[str, list[str]] = field(default_factory=dict)  # the form's, by field
    uploads: Counter[str] = field(default_factory=Counter)  # how many each field has taken
    refusals: dict[str, str] = field(default_factory=dict)  # why a field's last upload was not kept
    pressed: str | None = None  # the way of giving roads under which the form's button waits to act
    draft: str = ""  # the form, as last kept
    started: str = ""  # and as it was when its run started
    inspecting: Job[Any] | None = None
    rules: dict[str, list[float]] = field(default_factory=dict)  # for runs outside the workspace
    pages: dict[str, Any] = field(default_factory=dict)
    here: str = ""  # the page and run on show
    leaving: tuple[str, Any, dict[str, Any] | None] | None = None  # from where, and the arguments of `go`
    sent: Any = None  # by a frame, in this rerun only: a finding to open, or a drawn area
    _latest: dict[str, tuple[Hashable, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _open[self.id] = self

    @property
    def paths(self) -> list[str]:
        """Every file in the form. Another tab may ask while this one adds a field, hence the copy."""
        return [path for paths in list(self.files.values()) for path in paths]

    def arrive(self, here: str) -> None:
        """A waiting press and a refused upload belong to the page that was left."""
        if here != self.here:
            self.here, self.pressed, self.refusals = here, None, {}

    def remembered(self, slot: str, key: Hashable, make: Callable[[], T]) -> T:
        """Made again only when the key changes. A frame whose page is the same is not reloaded."""
        if slot not in self._latest or self._latest[slot][0] != key:
            self._latest[slot] = key, make()
        return self._latest[slot][1]


_open: WeakValueDictionary[str, Session] = WeakValueDictionary()


def current() -> Session:
    if "session" not in st.session_state:
        visitor = access.visitor()
        st.session_state["session"] = Session(Workspace.of(visitor), visitor)
        st.session_state["session"].workspace.tidy()
    return st.session_state["session"]


def tabs() -> list[Session]:
    """All that share this one's workspace."""
    space = current().workspace
    return [tab for held in _open.valuerefs() if (tab := held()) and tab.workspace == space]


def page_of(entry: Entry) -> str:
    return _PAGES.get(entry.kind, "findings")


def address(entry: Entry, page: str | None = None) -> dict[str, Any]:
    """Where a run is shown, as arguments of `st.page_link`."""
    return {"page": current().pages[page or page_of(entry)], "query_params": {"run": entry.id}}


def show_run(entry: Entry, finding: int | None = None) -> NoReturn:
    target = address(entry)
    go(target["page"], target["query_params"] | ({"finding": finding} if finding else {}))


def go(page: Any, query: dict[str, Any] | None = None) -> NoReturn:
    """By a link that dashboard.js follows. `st.switch_page` leaves Back a step with a wrong address."""
    current().leaving = current().here, page, query
    with st.container(key=f"go_{uuid.uuid4().hex}"):
        st.page_link(page, query_params=query, label="Opening…")
    raise EndOfPage


def go_on() -> None:
    """A rerun can take the link away before it is followed, so it is given again until the page changes."""
    tab = current()
    leaving, tab.leaving = tab.leaving, None
    if leaving and leaving[0] == tab.here:
        go(*leaving[1:])
