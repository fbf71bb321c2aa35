"""Workers are started when the windows that are left are worth their start."""

import os
import time
from contextlib import nullcontext
from typing import NamedTuple

import pytest

from tests.runs.scan import week
from tloho_geo.runs.workers import local
from tloho_geo.runs.workers.tasks import Answer


class Nap(NamedTuple):
    window: None = None

    def run(self, city, progress):
        time.sleep(0.001)
        return Answer(os.getpid())


@pytest.mark.parametrize(
    ("workers", "worth", "here"),
    [(None, 1e6, 8), (None, 1e-6, 3), (2, 1e6, 0)],
    ids=["brief", "long", "asked"],
)
def test_windows_stay_in_this_process_only_while_they_are_brief(monkeypatch, workers, worth, here):
    monkeypatch.setenv("TLOHO_GEO_THREADS", "2")
    monkeypatch.setattr(local, "_WORTH_WORKERS", worth)

    def send(*_, **__):
        raise LookupError

    pool, answers = local.LocalPool(workers), []
    monkeypatch.setattr(pool, "_send", send)
    with pytest.raises(LookupError) if here < 8 else nullcontext():
        answers.extend(pool.run(week.result().city, iter([Nap()] * 8), lambda *_: None, 8))
    assert [each.outcome for each in answers] == [os.getpid()] * here
