"""The fields that say when: a day picked from the daily totals, its hours, and the baseline."""

from datetime import date, datetime, time, timedelta
from typing import Any

import pandas as pd
import streamlit as st

from tloho_geo.baseline.windows import FEWEST_WEEKS, Window
from tloho_geo.dashboard.widgets import FIELDS, KEPT
from tloho_geo.events import Inspection
from tloho_geo.views import labels

_DAYS_SHOWN = 366


def choose_window(inspection: Inspection) -> dict[str, Any]:
    """The study's start, end and baseline settings."""
    daily, state = inspection.daily, st.session_state
    first, last = daily.index[0].date(), daily.index[-1].date()
    if state.get("day_range") != (first, last):
        if not first <= state.get("day", date.min) <= last:
            whole = daily[daily >= daily.median() / 2]  # the last day is often cut short
            state["day"] = whole.index[-1].date()
        state["day_range"] = (first, last)
    st.caption("Events by day. Click a bar to choose that day.")
    _daily_chart(daily, state["day"])
    with st.container(horizontal=True):
        day = st.date_input("Day", min_value=first, max_value=last, key="day", format="YYYY-MM-DD", **KEPT)
        start = st.time_input(FIELDS["start"], time(), key="from", **KEPT)
        end = st.time_input(FIELDS["end"], time(), key="until", help="00:00 is the end of the day.", **KEPT)
        days = st.number_input(
            "Days spanned", 1, 366, key="days", help="For a window longer than a day.", **KEPT
        )
    window = window_of(day, start, end, days)
    st.markdown(f"**{labels.when(window)}**, compared with the same hours of other weeks.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        weeks = st.number_input(FIELDS["weeks"], FEWEST_WEEKS, 520, 8, key="weeks", width=170, **KEPT)
        exclude = st.text_input(
            FIELDS["exclude"],
            key="exclude",
            placeholder="Holidays: 2024-05-27, 2024-12-24..2024-12-26",
            **KEPT,
        )
        past_only = st.checkbox(FIELDS["past-only"], key="past_only", **KEPT)
    return {
        "start": window.start,
        "end": window.end,
        "weeks": weeks,
        "exclude": exclude,
        "past_only": past_only,
    }


def window_of(day: date, start: time, end: time, days: int) -> Window:
    """Hours that end no later than they start run past midnight."""
    last = day + timedelta(days=days - 1 + (end <= start))
    return Window(datetime.combine(day, start), datetime.combine(last, end))


def _daily_chart(daily: pd.Series, chosen: date) -> None:
    """A year around the chosen day: more bars than that are too thin to click."""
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
            "color": {"condition": {"test": "datum.chosen", "value": "#6f47ad"}, "value": "#b4b9bf"},
            "tooltip": [
                {"field": "weekday"},
                {"field": "day", "type": "ordinal"},
                {"field": "events", "type": "quantitative", "format": ","},
            ],
        },
    }

    def pick() -> None:
        for point in st.session_state["daily"]["selection"]["picked"]:
            st.session_state["day"] = date.fromisoformat(point["day"])

    st.vega_lite_chart(table, spec, key="daily", on_select=pick)
