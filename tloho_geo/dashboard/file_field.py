"""A field for files. Uploads and typed paths join one list, which shows exactly what will be read."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import streamlit as st

from tloho_geo.dashboard import access, following, session, widgets
from tloho_geo.errors import InputError

if TYPE_CHECKING:
    from streamlit.typing import UploadedFile

T = TypeVar("T")


def choose_files(
    name: str, label: str, path_label: str, *, several: bool = False, example: str = ""
) -> list[str]:
    """With `several`, each file given is added. Otherwise it takes the place of the last."""
    tab, state = session.current(), st.session_state

    def put(paths: list[str]) -> None:
        tab.refusals.pop(name, None)
        before, tab.files[name] = tab.files.get(name, []), list(dict.fromkeys(paths))
        tab.workspace.release(before, following.files_in_use())

    def add(paths: list[str]) -> None:
        put(tab.files.get(name, []) * several + paths)

    def keep(given: list["UploadedFile"]) -> None:
        add(tab.workspace.store((file.name, file.getbuffer()) for file in given))

    take_uploads(name, label, keep, several=several)
    if access.may_read_paths():
        if typed := widgets.typed_path(state.get(f"{name}_path", "")):
            add([str(Path(typed).absolute())])
            state[f"{name}_path"] = ""
        st.text_input(path_label, key=f"{name}_path", placeholder=example)
    paths = tab.files.get(name, [])
    with st.container(gap=None, key=f"files_{name}"):
        for path in paths:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                widgets.say(
                    Path(path).name if Path(path).is_relative_to(tab.workspace.inputs) else path, "file"
                )
                rest = [each for each in paths if each != path]
                st.button("Remove", key=f"remove_{name}_{path}", on_click=put, args=(rest,), type="tertiary")
    return paths


def take_uploads(
    name: str, label: str, keep: Callable[[list["UploadedFile"]], T], *, several: bool = False
) -> T | None:
    """An upload field that hands its files to `keep`, once, and is then empty again.

    Not by a callback: the next click can cut one short, and Streamlit never calls it again.
    """
    tab, kept = session.current(), None
    if given := st.session_state.get(f"upload_{name}_{tab.uploads[name]}"):
        try:
            kept = keep(given if several else [given])
            tab.refusals.pop(name, None)
        except InputError as error:
            tab.refusals[name] = str(error)
        tab.uploads[name] += 1  # only a new key empties the field
    st.file_uploader(label, accept_multiple_files=several, key=f"upload_{name}_{tab.uploads[name]}")
    if name in tab.refusals:
        widgets.say(tab.refusals[name], "error")
    return kept
