"""The New analysis page, run without a browser."""

from datetime import date

from streamlit.testing.v1 import AppTest

from tloho_geo.dashboard import access, analyses, following, inputs, session
from tloho_geo.dashboard.session import Session
from tloho_geo.dashboard.workspace import Workspace

QUICK = {"model_max_sweeps": 100, "model_chains": 2, "model_draws": 20, "model_placebo": False}
DAY = {"windowed": True, "day": date(2025, 4, 1)}


def page():
    from tloho_geo.dashboard import following, session
    from tloho_geo.dashboard.screens import new_analysis

    following.announce()
    if session.current().here == "new":
        new_analysis.show()


class Form:
    """The page, with the runs that it went on to show."""

    def __init__(self, monkeypatch, files, *, local=True, **fields):
        self.shown, self.tab = [], Session(Workspace.of(None), files=files, here="new")
        monkeypatch.setenv("TLOHO_GEO_THREADS", "1")
        monkeypatch.setattr(access, "may_read_paths", lambda: local)
        monkeypatch.setattr(inputs, "_QUICK", 60)
        monkeypatch.setattr("tloho_geo.dashboard.widgets.progress", lambda *_: None)
        monkeypatch.setattr(session, "show_run", self.shown.append)
        monkeypatch.setattr(session, "address", lambda entry: {"page": "http://localhost/" + entry.id})
        self.app = AppTest.from_function(page, default_timeout=90)
        for key, value in (QUICK | fields | {"session": self.tab}).items():
            self.app.session_state[key] = value
        self.app.run()

    def press(self, label):
        next(button for button in self.app.button if button.label == label).click().run()
        assert not self.app.exception

    def finish(self):
        assert all(task.job.wait(180) for task in following._tasks[self.tab.workspace.folder])
        assert not self.app.run().exception

    def said(self, kind):
        return [each.proto.body for each in self.app.get("html") if f"tg-{kind}" in each.proto.body]

    def result(self):
        return analyses.load(self.tab.workspace.results(self.shown[-1]))
