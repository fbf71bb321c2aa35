"""A field for files. Uploads and typed paths join one list, which shows exactly what will be read."""

from pathlib import Path

import streamlit as st

from tloho_geo.dashboard import access, following, session, widgets
from tloho_geo.errors import InputError


def choose_files(
    name: str, label: str, path_label: str, *, several: bool = False, example: str = ""
) -> list[str]:
    """With `several`, each file given is added. Otherwise it takes the place of the last."""
    tab, state = session.current(), st.session_state
    # A new key empties the upload field, whose own list would not outlast a change of page.
    key = f"upload_{name}_{state.setdefault(f'uploads_{name}', 0)}"

    def put(paths: list[str]) -> None:
        before, tab.files[name] = tab.files.get(name, []), list(dict.fromkeys(paths))
        tab.workspace.release(before, following.files_in_use())

    def add(paths: list[str]) -> None:
        put(tab.files.get(name, []) * several + paths)

    def keep_uploads() -> None:
        given = state[key] if several else [state[key]] if state[key] else []
        try:
            if given:
                add(tab.workspace.store((file.name, file.getbuffer()) for file in given))
                state[f"uploads_{name}"] += 1
        except InputError as error:
            state[f"refused_{name}"] = str(error)

    def keep_path() -> None:
        if typed := widgets.typed_path(state[f"{name}_path"]):
            add([str(Path(typed).absolute())])
        state[f"{name}_path"] = ""

    st.file_uploader(label, accept_multiple_files=several, key=key, on_change=keep_uploads)
    if refusal := state.pop(f"refused_{name}", None):
        widgets.say(refusal, "error")
    if access.may_read_paths():
        st.text_input(path_label, key=f"{name}_path", placeholder=example, on_change=keep_path)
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
