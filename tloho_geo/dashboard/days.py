"""The fields that narrow a timeline: its first and last day, and set hours instead of any."""

import re
from contextlib import suppress
from datetime import date
from typing import Any

import streamlit as st

from tloho_geo.dashboard.widgets import FIELDS, KEPT
from tloho_geo.dashboard.window import ANY_DAY

_ANY, _DAILY, _EVERY = "Any start and length", "The same hours each day", "Back to back"


def choose_days() -> dict[str, Any]:
    """Arguments of `discover`; or, with "hours" or "every" among them, of `scan`."""
    if not st.toggle("Only some days or hours", key="days_narrowed", **KEPT):
        return {}
    with st.container(horizontal=True):
        days: dict[str, Any] = {
            "first": st.date_input(FIELDS["from"], None, key="days_first", **ANY_DAY, **KEPT),
            "last": st.date_input(FIELDS["to"], None, key="days_last", **ANY_DAY, **KEPT),
        }
        way = st.selectbox("Windows", [_ANY, _DAILY, _EVERY], key="days_way", **KEPT)
        if way == _DAILY:
            typed = st.text_input(FIELDS["hours"], key="days_hours", placeholder="Whole days", **KEPT)
            days["hours"] = typed.strip() or None
        if way == _EVERY:
            days["every"] = st.number_input(FIELDS["every"], 1, 9999, key="days_every", **KEPT)
    return days


def values(flags: str = "", *, scanned: bool = False) -> dict[str, Any]:
    """What the fields hold for a run's `Scan.flags`. `scanned` is whether it had set windows."""
    given = dict(re.findall(r"--(from|to|hours|every) (\S+)", flags))
    every = int(given["every"]) if re.fullmatch(r"[1-9]\d{0,3}", given.get("every", "")) else None
    return {
        "days_narrowed": scanned or bool(given),
        "days_first": _day(given.get("from", "")),
        "days_last": _day(given.get("to", "")),
        "days_way": _EVERY if every else _DAILY if scanned else _ANY,
        "days_hours": given.get("hours", ""),
        "days_every": every or 6,
    }


def _day(text: str) -> date | None:
    with suppress(ValueError):
        return date.fromisoformat(text)
    return None
