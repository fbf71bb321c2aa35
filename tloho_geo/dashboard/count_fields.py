"""The fields that correct how a table of counts was understood."""

from typing import Any

import streamlit as st

from tloho_geo.dashboard.widgets import FIELDS, KEPT
from tloho_geo.events import Inspection
from tloho_geo.events.cells.loading import COUNT_SETTINGS
from tloho_geo.support.event_options import READING_CHOICES

_HELP = {
    "across": "What the table has across its columns; none, if it has a row for each reading.",
    "values": "Counts; totals, for running totals; or the rises or falls of a level, such as docked bikes.",
    "hidden": "What stands for a small count that was withheld: such as -1, blank, or none.",
    "period": "15min, 4h, 1d, 1w or month.",
    "stamp": "Whether a reading is stamped with its start or its end, as in “hour ending”.",
    "part_col": "The column that tells a place's devices or directions apart, or none.",
    "day_start": "A row's date starts then, so earlier hours are the next morning's.",
    "week_start": "For numbered weeks: monday (ISO) or sunday (epidemiological).",
    "as_listed": "No place is taken for a total, a platform, or the successor of another.",
}


def show(inspection: Inspection | None, *, listed: bool) -> None:
    """`listed` says that the places come from a file, where one may be a total or a part of another."""
    state = st.session_state

    def field(name: str) -> dict[str, Any]:
        return {"label": FIELDS[name.replace("_", "-")], "key": f"read_{name}", "help": _HELP[name]} | KEPT

    def choice(name: str) -> dict[str, Any]:
        return field(name) | {"options": READING_CHOICES.get(name), "index": None, "placeholder": "Automatic"}

    # Open where a question names one of these fields, and while one is set, so that none acts unseen.
    questions = " ".join(inspection.open) if inspection else ""
    names = (*COUNT_SETTINGS, "as_listed")
    wanted = any(state.get(f"read_{name}") or f"--{name.replace('_', '-')}" in questions for name in names)
    with st.expander("Correct how a table of counts was understood", expanded=wanted):
        across, values, hidden = st.columns(3)
        across.selectbox(**choice("across"))
        values.selectbox(**choice("values"))
        hidden.text_input(**field("hidden"), placeholder="Automatic")
        period, stamp, part = st.columns(3)
        period.text_input(**field("period"), placeholder="Such as 1h")
        stamp.selectbox(**choice("stamp"))
        columns: dict[str, Any] = {"options": [*state["read_columns"], "none"], "accept_new_options": True}
        part.selectbox(**choice("part_col") | columns)
        day, week, as_listed = st.columns(3, vertical_alignment="bottom")
        day.text_input(**field("day_start"), placeholder="Such as 04:00")
        week.selectbox(**choice("week_start"))
        if listed:
            as_listed.checkbox(**field("as_listed"))
