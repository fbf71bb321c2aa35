"""Warnings about the data, and the fields that deal with them. No row is left out unasked."""

import re
from collections.abc import Callable, Sequence

import streamlit as st

from tloho_geo.dashboard import form, widgets
from tloho_geo.dashboard.widgets import FIELDS, KEPT
from tloho_geo.events.cells.grid import distance

_ALIKE = {"rows": "Count identical rows once", "time-place": "Count one time and place once"}
_ACTIONS = {
    "distinct": "Count each id once",
    "drop-point": "Leave out that point",
    "drop-time": "Leave out that time",
    "max-count": "Leave out such rows",
}
_WHERE = "A column, one of `=` `!=` `<` `<=` `>` `>=`, and a value."


def show_warnings(warnings: Sequence[str]) -> None:
    """Each with a button for every remedy that it names, which fills that field."""
    for k, warning in enumerate(warnings):
        widgets.say(warning, "question")
        if advised := widgets.advised(warning):
            with st.container(horizontal=True, gap="xsmall"):
                for flag, value in advised:
                    label = _ALIKE.get(value, _ACTIONS[flag])
                    st.button(label, key=f"remedy_{k}_{flag}_{value}", on_click=_follow, args=(flag, value))


def offer_hexagons(error: str, key: str, then: Callable[[], object] = lambda: None) -> None:
    """A button that takes the width which an error offers, if it offers one."""

    def follow(width: float) -> None:
        then()
        st.session_state.update(roads_way=form.CELLS, cells=width)

    if offered := re.search(r"--cells (\d+)", error):
        width = float(offered[1])
        st.button(f"Use hexagons of about {distance(width)}", key=key, on_click=follow, args=(width,))


def fields(columns: Sequence[str]) -> None:
    once, most, _ = st.columns(3)
    once.selectbox(
        FIELDS["distinct"],
        list(dict.fromkeys([*_ALIKE, *columns])),
        None,
        key="read_distinct",
        placeholder="Every row counts",
        help="An id's column; rows, for identical rows; or time-place, for all at one time and place.",
        accept_new_options=True,
        **KEPT,
    )
    most.number_input(FIELDS["max-count"], 1, value=None, key="read_max_count", placeholder="Any", **KEPT)
    examples = {
        "where": "Type=THEFT or Injured>0",
        "drop-point": "LON,LAT",
        "drop-time": "00:00 or 2024-05-27 09:00",
    }
    for cell, (flag, example) in zip(st.columns(3), examples.items(), strict=True):
        cell.text_area(
            FIELDS[flag],
            key=_key(flag),
            placeholder=f"{example}, one to a line",
            help=_WHERE if flag == "where" else None,
            height=68,
            **KEPT,
        )


def _key(flag: str) -> str:
    return "read_" + flag.replace("-", "_")


def _follow(flag: str, value: str) -> None:
    state, key = st.session_state, _key(flag)
    if flag.startswith("drop-"):
        state[key] = f"{state.get(key, '')}\n{value}".strip()
    else:
        state[key] = int(value) if flag == "max-count" else value
    state["read_troubled"] = True  # opens the fields, so that the change is seen and can be undone
