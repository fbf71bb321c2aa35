"""Stretches of time in plain words."""

import re
from datetime import date, time, timedelta

from tloho_geo.baseline.span import Window


def day(moment: date) -> str:
    return f"{moment.day} {moment:%b}"


def when(window: Window) -> str:
    """ "Sunday 29 June 2014, 12:00–18:00"; whole days have no clock times."""
    start, end = window
    first, last = (
        f"{moment:%A} {moment.day} {moment:%B %Y}" for moment in (start, end - timedelta(minutes=1))
    )
    if start.time() == end.time() == time():
        return first if first == last else f"{first} to {last}"
    until = "24:00" if end.time() == time() else f"{end:%H:%M}"
    return f"{first}, {start:%H:%M}" + (f"–{until}" if first == last else f" to {last}, {until}")


def brief(window: Window, *, year: bool) -> str:
    """ "Sun 29 Jun, 12:00–18:00", for a table."""
    text = re.sub(r"([A-Z][a-z]{2})[a-z]+", r"\1", when(window))
    if not year:
        return re.sub(r" \d{4}", "", text)
    # A range within one year names it once.
    return re.sub(r"( \d{4})(,.*)\1", r"\1\2", re.sub(r"( \d{4})( to .*\1)", r"\2", text))
