"""The fields that say when: a day picked from the daily totals, and its hours."""

import math
from datetime import date, datetime, time, timedelta
from typing import Any

import pandas as pd
import streamlit as st

from tloho_geo.baseline.windows import Window
from tloho_geo.dashboard.widgets import FIELDS, KEPT, say
from tloho_geo.events import Inspection
from tloho_geo.views import labels

# A field with limits keeps its last value when a day beyond them is typed, so pages check the day themselves.
ANY_DAY: dict[str, Any] = {
    "min_value": date(1, 1, 1),
    "max_value": date(9999, 12, 31),
    "format": "YYYY-MM-DD",
}
_DAYS_SHOWN = 366


def choose_window(inspection: Inspection) -> dict[str, Any] | None:
    """The study's start and end. None while the day is not one of the events'."""
    daily, state = inspection.daily, st.session_state
    first, last = daily.index[0].date(), daily.index[-1].date()
    if state["day"] is None:
        state["day"] = daily[daily >= daily.median() / 2].index[-1].date()  # the last day is often cut short
    st.caption("Events by day. Click a bar to choose that day.")
    _daily_chart(daily, min(max(state["day"], first), last), f"daily_{state['day']}")
    day, start, end, days = _fields("", **KEPT)
    if not first <= day <= last:
        say(
            f"The events run from {first} to {last}, so {day} cannot be analysed. Choose another day.",
            "error",
        )
        return None
    window = window_of(day, start, end, days)
    st.markdown(f"**{labels.when(window)}**, compared with the same hours of other weeks.")
    return {"start": window.start, "end": window.end}


def edit_window(window: Window, key: str) -> Window:
    """Fields that start from this window."""
    first = window.start.date(), window.start.time(), window.end.time(), min(days_spanned(window), 366)
    for name, value in zip(("day", "from", "until", "days"), first, strict=True):
        st.session_state.setdefault(key + name, value)
    day, start, end, days = _fields(key)
    return window_of(min(max(day, date(1701, 1, 1)), date(2198, 1, 1)), start, end, days)


def _fields(key: str, **options: Any) -> tuple[date, time, time, int]:
    longer = "For a window longer than a day."
    with st.container(horizontal=True):
        return (
            st.date_input("Day", key=key + "day", **ANY_DAY, **options),
            st.time_input(FIELDS["start"], key=key + "from", **options),
            st.time_input(FIELDS["end"], key=key + "until", help="00:00 is the end of the day.", **options),
            st.number_input("Days spanned", 1, 366, key=key + "days", help=longer, **options),
        )


def days_spanned(window: Window) -> int:
    return max(1, math.ceil((window.end - window.start) / timedelta(days=1)))


def window_of(day: date, start: time, end: time, days: int) -> Window:
    """Hours that end no later than they start run past midnight."""
    last = day + timedelta(days=days - 1 + (end <= start))
    return Window(datetime.combine(day, start), datetime.combine(last, end))


def _daily_chart(daily: pd.Series, chosen: date, key: str) -> None:
    """A year around the chosen day: more bars than that are too thin to click.

    A chart reports only a change in its selection, so it needs a new key whenever the day changes.
    """
    span = pd.Timedelta(days=_DAYS_SHOWN)
    last = min(daily.index[-1], max(pd.Timestamp(chosen) + span / 2, daily.index[0] + span)).normalize()
    days = pd.date_range(max(daily.index[0], last - span), last)
    # Days go as text: the browser would move timestamps into its own time zone.
    table = pd.DataFrame(
        {
            "day": days.strftime("%Y-%m-%d"),
            "weekday": days.day_name(),
            "events": daily.reindex(days, fill_value=0).to_numpy(),
        }
    )
    table["chosen"] = table["day"] == chosen.isoformat()
    ticks = table["day"][:: 7 * (len(table) // 70 + 1)].tolist()
    axis = {
        "values": ticks,
        "labelAngle": 0,
        "labelOverlap": True,
        "labelSeparation": 12,
        "labelExpr": "utcFormat(toDate(datum.value), '%-d %b')",
    }
    spec = {
        "height": 180,
        "mark": {"type": "bar", "cursor": "pointer"},
        "params": [{"name": "picked", "select": {"type": "point", "fields": ["day"], "toggle": False}}],
        "encoding": {
            "x": {"field": "day", "type": "ordinal", "title": None, "axis": axis},
            "y": {"field": "events", "type": "quantitative", "title": None, "axis": {"tickCount": 4}},
            "color": {"condition": {"test": "datum.chosen", "value": "#8560c9"}, "value": "#9aa5b1"},
            "tooltip": [
                {"field": "weekday"},
                {"field": "day", "type": "ordinal"},
                {"field": "events", "type": "quantitative", "format": ","},
            ],
        },
    }

    def pick() -> None:
        for point in st.session_state[key]["selection"]["picked"]:
            st.session_state["day"] = date.fromisoformat(point["day"])

    st.vega_lite_chart(table, spec, key=key, on_select=pick)
