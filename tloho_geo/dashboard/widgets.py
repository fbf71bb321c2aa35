"""Pieces that pages share. Streamlit reads most strings as Markdown, so users' text goes through these."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

import streamlit as st

from tloho_geo.dashboard import session
from tloho_geo.dashboard.jobs import Job
from tloho_geo.errors import InputError
from tloho_geo.events.cells.loading import COUNT_SETTINGS
from tloho_geo.findings.findings import Findings
from tloho_geo.support.event_options import READING_CHOICES
from tloho_geo.views import labels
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
    "draws": "Draws", "docks": "Events are at docks", "placebo": "Placebo check", "level": "Credible level",
    "min-effect": "Minimum effect", "from": "First day", "to": "Last day", "hours": "Hours",
    "places": "Zones or stations", "place-col": "Place", "place-key": "Id in the places file",
    "distinct": "Count once by", "drop-point": "Points to leave out", "drop-time": "Times to leave out",
    "max-count": "Largest count", "shapes": "Screen for shapes first", "every": "Hours in each",
    "by": "Periods", "cells": "Hexagon width",
    "across": "A column for each of", "stamp": "Stamps mark the", "period": "A reading covers",
    "day-start": "Days start at", "week-start": "Weeks start on", "values": "The numbers are",
    "hidden": "Mark of a hidden count", "part-col": "Device or direction",
    "as-listed": "Take places as listed",
}  # fmt: skip
# A warning's remedy: a flag with its value.
_REMEDY = re.compile(
    r"""--(distinct(?= \S+ (?:counts|keeps|all)\b| ['"]| rows\b| time-place\b)"""
    r"""|(?:drop-point|drop-time|max-count)(?= ["\d-]))"""
    r""" ((?:'[^']*'|"[^"]*")+|\S*[^\s.,])"""
)
# A flag with one of its set values.
_CHOICE = re.compile(
    r"(?<![\w-])--(at|by|count-col|crs|date-order|method|signal|source-tz|part-col) "
    r"(start|end|both|week|month|none|EPSG:\d+|dmy|mdy|ymd|tloho|bscc|paper|UTC|local)\b"
)
# The same, where the value may be a word that follows other flags in plain prose.
_VALUES = {
    **{
        name.replace("_", "-"): "|".join(values)
        for name, values in READING_CHOICES.items()
        if name in COUNT_SETTINGS
    },
    "period": r"\d+(?:min|h|d|w)|month",
    "day-start": r"\d\d?:\d\d",
    "hidden": r'none|blank|-?\d+|"[^"]*"',
    "cells": r"\d+",
    "where": r'"[^"]*[=<>][^"]*"',
}
_VALUED = [re.compile(rf"(?<![\w-])--({flag}) ({values})(?!\w)") for flag, values in _VALUES.items()]
_ADVICE = {
    "Give the folder that --out named": "Give the folder that a command wrote",
    ", or choose another --out": "",
    "'tloho-geo inspect'": "“How they were read”",
}


def in_page_words(message: str) -> str:
    for advice, instead in _ADVICE.items():
        message = message.replace(advice, instead)
    for pattern in (_REMEDY, _CHOICE, *_VALUED):
        message = pattern.sub(lambda found: f"“{FIELDS[found[1]]}: {_unquoted(found[2])}”", message)
    return re.sub(
        r"(?<![\w-])--([a-z][a-z-]*)",
        lambda flag: f"“{FIELDS[flag[1]]}”" if flag[1] in FIELDS else flag[0],
        message,
    )


def advised(message: str) -> list[tuple[str, str]]:
    """The flags that a warning offers as remedies, each with its value."""
    return list(dict.fromkeys((flag, _unquoted(value)) for flag, value in _REMEDY.findall(message)))


def _unquoted(value: str) -> str:
    try:
        return " ".join(shlex.split(value))
    except ValueError:
        return value


def once_each(messages: Iterable[str]) -> list[str]:
    """Messages that differ only in the file that they name, and in its figures, are said for the first."""
    alike: dict[str, list[str]] = {}
    for message in messages:
        ending = re.split(r"(?<=[.?]) (?=[A-Z])", message)[-1]
        alike.setdefault(ending if "--" in ending else message, []).append(message)
    return [
        first + f" The same goes for {labels.counted(len(rest), 'other file')}." * bool(rest)
        for first, *rest in alike.values()
    ]


def say(message: str, kind: str = "note") -> None:
    """Any text, as text. `kind` is "note", "file", "news", "question" or "error"."""
    if kind == "error":  # where the workspace is kept is no help to anyone
        inside = r"[/\\]\w+[/\\]\w+([/\\]results)?[/\\]?"
        message = re.sub(re.escape(str(session.current().workspace.folder)) + inside, "", message)
    st.html(render("message.html", message=message if kind == "file" else in_page_words(message), kind=kind))


@contextmanager
def mistakes_shown() -> Iterator[None]:
    """A mistake in the input ends the block with its message, and the rest of the page is still drawn."""
    try:
        yield
    except InputError as error:
        say(str(error), "error")


def own_static(name: str) -> str:
    """A script or style sheet that only the dashboard needs."""
    return (files(__package__) / "static" / name).read_text(encoding="utf-8")


def typed_path(text: str) -> str:
    """File managers copy a path with quotes around it."""
    return os.path.expanduser(text.strip().strip("\"'"))  # noqa: PTH111 - Path's own raises on an unknown user


def title(heading: str, lede: str) -> None:
    st.html(render("title.html", heading=heading, lede=lede))


def headline(findings: Findings, run_name: str, **heading: str) -> None:
    """Of one window. A `heading` takes the place of its leading finding."""
    st.html(render("headline.html", findings=findings, run_name=run_name, reword=in_page_words, **heading))


def wait_for(job: Job[Any]) -> None:
    """Follows a job within this run of the page. A click still interrupts the run."""
    bar = st.empty()
    while not job.wait(0.5):
        bar.html(render("progress.html", job=job, label=""))
    bar.empty()


@st.fragment(run_every=0.5)
def progress(job: Job[Any], label: str = "") -> None:
    """Follows a job, and reruns the page when it ends."""
    if job.done:
        st.rerun()
    st.html(render("progress.html", job=job, label=label))
