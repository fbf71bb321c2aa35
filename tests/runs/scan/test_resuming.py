import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from datetime import timedelta

import psutil
import pytest

import tloho_geo
from tests import town
from tests.runs.scan import week
from tloho_geo.runs.workers import pools, tasks


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    week.run(out=folder)
    return folder


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


def test_finished_windows_serve_a_wider_range_and_a_damaged_one_is_redone(out, monkeypatch):
    fresh, analysed = week.everything(week.result()), week.spy(monkeypatch)
    assert week.everything(week.run(out=out)) == fresh and not analysed
    min(out.glob("windows/*.json")).write_text('{"window": [')
    week.run(last=week.LAST + timedelta(days=1), out=out)
    assert [each.start.date() for each in analysed] == [week.FIRST, week.LAST + timedelta(days=1)]


def test_one_changed_event_redoes_the_windows_whose_expected_counts_it_is_in(out, monkeypatch):
    events, analysed = town.events(), week.spy(monkeypatch)
    fewer = events.drop(events["time"].searchsorted(town.START - timedelta(days=8)))
    found = week.run(fewer, out=out)
    assert len(analysed) == 7  # it is part of its junction's level on every day
    assert week.everything(found) == week.everything(week.run(fewer))
    assert f"{len(events) - 1:,}" in (out / found.summary["anomalies"][0]["report"]).read_text()
    assert len(list(out.glob("windows/*"))) == 7 + 1


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"min_effect": 0.5}, {"weeks": 6}, "code", "names", "lengths"]
)
def test_no_change_is_answered_from_stale_work(out, monkeypatch, change):
    network, analysed = town.city().network, week.spy(monkeypatch)
    if change == "code":
        monkeypatch.setattr(tasks, "code_version", lambda: "newer")
    roads = {"names": {"names": network.names + " East"}, "lengths": {"length": network.length * 2}}
    network = replace(network, **roads.get(str(change), {}))
    settings = week.QUICK | (change if isinstance(change, dict) else {})
    tloho_geo.scan(network, town.events(), week.FIRST, week.FIRST, hours="12-18", out=out, **settings)
    assert len(analysed) == 1


def test_a_worker_that_dies_costs_one_window_and_the_rest_match_one_process(tmp_path):
    killed, earlier = [], psutil.Process().children()

    def progress(stage, fraction):
        if stage.startswith("Analysing") and fraction > 0 and not killed:
            children = [each for each in psutil.Process().children() if each not in earlier]
            killed.extend(each for each in children if "LokyProcess" in " ".join(each.cmdline()))
            killed[0].kill()

    found = week.everything(week.run(workers=2, out=tmp_path, progress=progress))
    lost = [each for each in found if each not in week.everything(week.result())]
    assert len(killed) == 2 and len(found) == 7 and [status for _, status, _ in lost] in ([], ["failed"])


def test_workers_that_die_while_idle_cost_nothing():
    found, earlier, threads = week.result(), psutil.Process().children(), set(threading.enumerate())
    twice = [tasks.WindowTask(found.comparison(window)) for window in [next(iter(found.counts))] * 2]
    with pools.open_pool(workers=2) as pool:
        list(pool.run(found.city, iter(twice), lambda: None))
        children = [each for each in psutil.Process().children() if each not in earlier]
        idle = [each for each in children if "LokyProcess" in " ".join(each.cmdline())]
        for each in idle:
            each.kill()
        for thread in set(threading.enumerate()) - threads:
            if thread.name == "ExecutorManagerThread":  # ends once it has noticed
                thread.join(30)
        answers = list(pool.run(found.city, iter(twice), lambda: None))
    assert len(idle) == 2
    assert [(outcome.status, outcome.reason) for outcome, _ in answers] == [("analysed", "")] * 2


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["Ctrl-C", "kill"])
def test_a_stopped_scan_keeps_its_windows_and_leaves_no_process(tmp_path, monkeypatch, how):
    roads, events = town.write(tmp_path)
    out = tmp_path / "out"
    flags = [
        "--network",
        roads,
        "--events",
        events,
        "--every",
        2,
        "--workers",
        2,
        "--out",
        out,
        *week.QUICK_FLAGS,
    ]
    command = [sys.executable, "-m", "tloho_geo", "scan", *map(str, flags)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        while len(list(out.glob("windows/2*.json"))) < 4:
            assert process.poll() is None
            time.sleep(0.05)
        children = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT) if how == "Ctrl-C" else process.kill()
        errors = process.communicate(timeout=30)[1]  # ends when the last worker has let go of the pipe
    assert len(children) >= 2 and (how == "kill" or (process.returncode == 130 and "Traceback" not in errors))
    kept, analysed = len(list(out.glob("windows/20250303T*.json"))), week.spy(monkeypatch)
    day = town.FIRST_DAY.date()
    found = tloho_geo.scan(roads, events, day, day, every=2, out=out, workers=1, **week.QUICK)
    assert kept >= 3 and len(analysed) == found.overview.statuses["analysed"] - kept
