"""Following one of the tab's jobs from a page that stays usable meanwhile."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from tloho_geo.dashboard import session, widgets


def follow(name: str, fields: Mapping[str, str] | None = None) -> Any:
    """The job's value, once. Until then its progress or its error, in which `fields` stand for flags."""
    jobs = session.current().jobs
    if (job := jobs.get(name)) is None:
        return None
    if not job.done:
        widgets.progress(job)
        st.button("Stop", key=f"stop_{name}", on_click=lambda: jobs.pop(name, job).cancel())
        return None
    del jobs[name]
    if message := job.error:
        for flag, field in (fields or {}).items():
            message = message.replace(flag, field)
        widgets.say(message, "error")
    return job.value
