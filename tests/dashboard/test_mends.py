import os
import sys
from types import ModuleType

import pytest
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime.forward_msg_queue import ForwardMsgQueue
from streamlit.testing.v1 import AppTest

from tloho_geo.dashboard import shell
from tloho_geo.dashboard.mends import keep_replies

PRIVATE = ("runtime.forward_msg_queue", "delta_generator_singletons", "net_util")


@pytest.mark.parametrize("reply", ["file_urls_response", "backend_operation_response"])
def test_a_rerun_drops_the_old_page_but_no_reply_that_the_browser_waits_for(reply):
    keep_replies()
    outbox, awaited = ForwardMsgQueue(), ForwardMsg(**{reply: {}})
    outbox.enqueue(ForwardMsg(delta={"new_element": {"text": {"body": "old"}}}))
    outbox.enqueue(awaited)
    outbox.clear(retain_lifecycle_msgs=True)
    assert outbox.flush() == [awaited]


def after_a_fragment():
    import streamlit as st

    from tloho_geo.dashboard.shell import main

    st.expander("Progress").__enter__()  # a fragment's run ends with its container still open
    main()


def test_a_page_is_not_drawn_inside_the_progress_bar_that_ran_before_it(monkeypatch):
    monkeypatch.setattr(shell, "confine", lambda: None)
    app = AppTest.from_function(after_a_fragment, default_timeout=60).run()
    assert not app.exception
    assert app.button(key="run").label == "Find what was unusual"
    assert not app.expander[0].children


def whole_page():
    from tloho_geo.dashboard.shell import main

    main()


@pytest.mark.parametrize("left", [None, ModuleType("emptied")], ids=["modules gone", "names gone"])
def test_the_dashboard_carries_on_without_streamlits_private_names(monkeypatch, left):
    monkeypatch.setenv("OGR_SKIP", os.environ.get("OGR_SKIP", ""))  # so that it is put back
    for name in PRIVATE:
        parent, _, child = f"streamlit.{name}".rpartition(".")
        monkeypatch.delattr(sys.modules[parent], child, raising=False)
        monkeypatch.setitem(sys.modules, f"streamlit.{name}", left)
    for name in ("mends", "shell"):  # imported afresh, since an import could fail too
        monkeypatch.delattr(f"tloho_geo.dashboard.{name}")
        monkeypatch.delitem(sys.modules, f"tloho_geo.dashboard.{name}")
    app = AppTest.from_function(whole_page, default_timeout=60).run()
    assert not app.exception
    assert app.button(key="run").label == "Find what was unusual"
