"""Pieces that pages share. Streamlit reads most strings as Markdown, so users' text goes through these."""

import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import streamlit as st

from tloho_geo.dashboard import session
from tloho_geo.dashboard.jobs import Job
from tloho_geo.errors import InputError
from tloho_geo.views.templating import render

# Keeps a widget's value while another page is shown.
KEPT: dict[str, Any] = {"persist_state": "session"}

# Messages name the command line's flags; these are the fields that stand for them.
FIELDS = {
    "time-col": "Time", "x-col": "Longitude or X", "y-col": "Latitude or Y", "point-col": "Point",
    "count-col": "Count", "crs": "Coordinate system",
    "tz": "City's time zone", "source-tz": "Stamps' time zone",
    "at": "Count trips at", "date-order": "Date order", "where": "Only rows where", "sheet": "Sheet or layer",
    "encoding": "Encoding", "allow-outside": "Allow most events to lie outside", "events": "Events",
    "network": "Roads", "network-type": "Kind of road", "start": "From", "end": "Until",
    "weeks": "Comparison weeks", "exclude": "Dates to leave out", "past-only": "Earlier weeks only",
    "max-distance": "Furthest from a road", "max-sweeps": "Most sweeps", "signal": "Signal",
    "method": "Method", "c": "Cluster penalty", "seed": "Seed", "chains": "Chains",
}  # fmt: skip


def in_page_words(message: str) -> str:
    return re.sub(
        r"(?<![\w-])--([a-z][a-z-]*)",
        lambda flag: f"“{FIELDS[flag[1]]}”" if flag[1] in FIELDS else flag[0],
        message,
    )


def say(message: str, kind: str = "note") -> None:
    """Any text, as text. `kind` is "note", "question" or "error"."""
    if kind == "error":  # where uploads are kept is no help to anyone
        message = re.sub(re.escape(str(session.current().folder)) + r"[/\\]\w+[/\\]?", "", message)
    st.html(render("message.html", message=in_page_words(message), kind=kind))


@contextmanager
def mistakes_shown() -> Iterator[None]:
    """A mistake in the input ends the block with its message, and the rest of the page is still drawn."""
    try:
        yield
    except InputError as error:
        say(str(error), "error")


def typed_path(text: str) -> str:
    """File managers copy a path with quotes around it."""
    return os.path.expanduser(text.strip().strip("\"'"))  # noqa: PTH111 - Path's own raises on an unknown user


def title(heading: str, lede: str) -> None:
    st.html(render("title.html", heading=heading, lede=lede))


@st.fragment(run_every=0.5)
def progress(job: Job[Any]) -> None:
    """Follows a job, and reruns the page when it ends."""
    if job.done:
        st.rerun()
    st.html(render("progress.html", job=job))


def uploaded(label: str, name: str, *, several: bool = True) -> list[Path]:
    """An upload field whose files are kept in the tab's folder, and outlast a visit to another page."""
    tab, key = session.current(), f"upload_{name}"

    def keep() -> None:
        for folder in {path.parent for path in tab.uploads.pop(name, [])}:
            shutil.rmtree(folder, ignore_errors=True)
        given = st.session_state[key]
        folder = tab.folder / uuid.uuid4().hex
        try:
            folder.mkdir()
            files = given if several else [given] if given else []
            tab.uploads[name] = [save_upload(folder, file.name, file.getbuffer()) for file in files]
        except OSError as error:
            say(f"The upload could not be stored: {error.strerror}. Free some space and try again.", "error")

    shown = st.file_uploader(label, accept_multiple_files=several, key=key, on_change=keep)
    paths = tab.uploads.get(name, [])
    if paths and not shown:
        say("Using the earlier upload: " + ", ".join(path.name for path in paths))
    return paths


def save_upload(folder: Path, name: str, content: bytes | memoryview) -> Path:
    """A file's name comes from the browser, so it may be a path, a device or another upload's name."""
    plain = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1]).strip(". ")
    plain = plain.encode(errors="replace")[-200:].decode(errors="ignore") or "upload"
    path, copy = folder / plain, 1
    while path.exists():
        copy += 1
        path = folder / f"{copy}-{plain}"
    path.write_bytes(content)
    return path
