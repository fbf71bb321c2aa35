"""The week of the town's parade, scanned with short chains."""

import functools
from datetime import timedelta

from tests import town
from tloho_geo import scan
from tloho_geo.runs.workers import local

QUICK = {"chains": 2, "draws": 50, "max_sweeps": 250}
QUICK_FLAGS = ["--chains", 2, "--draws", 50, "--max-sweeps", 250]
DAY = town.START.date()
FIRST, LAST = DAY - timedelta(days=3), DAY + timedelta(days=3)


def run(events=None, first=FIRST, last=LAST, **options):
    options = {"hours": "12-18", "workers": None if "scheduler" in options else 1} | QUICK | options
    return scan(town.city().network, town.events() if events is None else events, first, last, **options)


@functools.cache
def result():
    return run()


def everything(found):
    """Every window's anomalies, whether or not they are findings."""
    return [
        (each.window, each.status, [a.fields() for a in each.anomalies]) for each in found.overview.outcomes
    ]


def spy(monkeypatch):
    """A list that grows by each window that this process analyses."""
    analysed, real = [], local.run_task

    def counted(city, task, *rest):
        analysed.append(task.window)
        return real(city, task, *rest)

    monkeypatch.setattr(local, "run_task", counted)
    return analysed
