"""The workspace: runs listed, named, reopened and deleted, and runs brought in from elsewhere."""

import tempfile
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import streamlit as st

from tloho_geo.dashboard import access, analyses, following, opening, session, widgets
from tloho_geo.dashboard.file_field import take_uploads
from tloho_geo.dashboard.workspace import Entry
from tloho_geo.errors import InputError
from tloho_geo.views.templating import render

if TYPE_CHECKING:
    from streamlit.typing import UploadedFile

_AT_FIRST = 20
_KINDS = {
    "detect": "One window",
    "scan": "Timeline",
    "compare": "Methods compared",
    "batch": "Batch",
    "changes": "Lasting changes",
}


def show() -> None:
    tab, local = session.current(), access.may_read_paths()
    entries, shown = tab.workspace.entries(), st.session_state.setdefault("listed", _AT_FIRST)
    where = "on this computer" if local else "on the server, for this browser only"
    widgets.title("Your runs", f"Runs and their uploads are kept {where}, until you delete them.")
    with st.container(key="form"):
        with st.container(gap=None, key="runs"):
            for entry in entries[:shown]:
                _row(entry)
        if not entries:
            widgets.say("There are none yet.")
        if entries[shown:]:
            st.button(
                f"Show {len(entries) - shown:,} older",
                on_click=st.session_state.update,
                kwargs={"listed": len(entries)},
            )
        with st.container(horizontal=True):
            if served := opening.served():
                st.page_link(
                    **session.address(served), label="The run being served", icon=":material/arrow_forward:"
                )
            st.page_link(
                **session.address(opening.DEMO), label="The simulated demo", icon=":material/arrow_forward:"
            )
        with st.container(border=True):
            st.subheader("Open a saved run", anchor=False)
            _from_upload()
            if local:
                _from_folder()


def _row(entry: Entry) -> None:
    space = session.current().workspace
    with st.container(horizontal=True, vertical_alignment="center", key=f"run_{entry.id}"):
        made = datetime.fromtimestamp(entry.made)
        st.html(render("run.html", entry=entry, kind=_KINDS.get(entry.kind, ""), made=made))
        st.page_link(**session.address(entry), label="Open", icon=":material/arrow_forward:")
        # A new key closes it once the name has changed.
        renaming = st.popover("Rename", type="tertiary", key=f"renaming_{entry.id}_{hash(entry.name)}")
        with renaming, st.form(f"rename_{entry.id}", border=False):
            name = st.text_input("Name", entry.name, max_chars=200).strip()
            if st.form_submit_button("Save", type="primary") and name:
                with widgets.mistakes_shown():
                    space.update(replace(entry, name=name))
                    st.rerun()
        with st.popover("Delete", type="tertiary"):
            widgets.say(
                "Its folder stays where it is."
                if entry.link
                else "Uploads that no other run uses go with it."
            )
            if st.button("Delete this run", key=f"delete_{entry.id}", type="primary"):
                with widgets.mistakes_shown():
                    space.delete(entry, following.files_in_use())
                    st.rerun()


def _from_upload() -> None:
    space = session.current().workspace

    def keep(given: list["UploadedFile"]) -> Entry:
        with tempfile.TemporaryDirectory() as folder:
            archive = Path(folder) / "That file"
            archive.write_bytes(given[0].getbuffer())
            return analyses.take_upload(space, archive)

    if made := take_uploads("run", "A downloaded run, or a zipped results folder", keep):
        session.show_run(made)


def _from_folder() -> None:
    with st.form("folder", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        typed = st.text_input(
            "Results folder on this computer", placeholder="The folder that a command wrote"
        )
        submitted = st.form_submit_button("Open folder")
    if submitted:
        with widgets.mistakes_shown():
            if not (folder := widgets.typed_path(typed)):
                raise InputError("Type or paste the path of a results folder first.")
            session.show_run(analyses.take_folder(session.current().workspace, Path(folder)))
