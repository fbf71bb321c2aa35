import json
import os
import socket
import subprocess
import sys
import time
from datetime import timedelta

import pytest

from tests.runs.scan import week
from tloho_geo import InputError
from tloho_geo.runs.workers import cluster

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    """Starts a Dask process in a folder of its own, away from the scan's."""
    processes = []

    def launch(*arguments):
        home = tmp_path / f"machine-{len(processes)}"
        home.mkdir()
        environment = os.environ | {"TLOHO_GEO_THREADS": "1", "DASK_TEMPORARY_DIRECTORY": str(home)}
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=home, env=environment))
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def scheduler(start, tmp_path):
    file = tmp_path / "scheduler.json"
    process = start("scheduler", "--port", 0, "--scheduler-file", file)
    while not (file.exists() and file.read_text().strip().endswith("}")):
        assert process.poll() is None
        time.sleep(0.05)
    return process, json.loads(file.read_text())["address"]


def test_a_cluster_that_loses_a_worker_gives_the_local_results(start, scheduler, tmp_path, monkeypatch):
    process, address = scheduler
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"no workers.*dask worker"):
        patch.setattr(cluster, "WORKER_SECONDS", 0.3)
        week.run(scheduler=address)

    workers = [start("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(2)]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        holding = []

        def kill_midway(stage, fraction):
            midway = stage.startswith("Analysing") and fraction > 0.25 and not holding
            if midway and all(running := client.processing().values()):
                holding.extend(running)
                workers[0].kill()

        first = week.FIRST - timedelta(days=14)
        remote = week.run(None, first, scheduler=address, out=tmp_path / "remote", progress=kill_midway)
        assert len(holding) == 2 and len(client.nthreads()) == 1
    local = week.run(None, first, out=tmp_path / "local")
    assert week.everything(remote) == week.everything(local) and remote.summary["found"]
    for name in ("scan.csv", "summary.json", "scan.json"):
        assert (tmp_path / "remote" / name).read_bytes() == (tmp_path / "local" / name).read_bytes()

    with monkeypatch.context() as patch, pytest.raises(InputError, match="same version"):
        patch.setattr(cluster, "code_version", lambda: str(os.getpid()))
        week.run(scheduler=address)

    def lose_scheduler(stage, fraction):
        if stage.startswith("Analysing") and fraction > 0:
            process.kill()

    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with pytest.raises(InputError, match="was lost"):
        week.run(None, first, scheduler=address, progress=lose_scheduler)


def test_a_scheduler_that_cannot_be_reached(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{closed.getsockname()[1]}", "nonsense://127.0.0.1:1", " "):
            with pytest.raises(InputError, match="--scheduler"):
                week.run(scheduler=address)


def test_dask_is_needed_only_for_a_scheduler(monkeypatch):
    for name in ("dask", "distributed"):
        monkeypatch.setitem(sys.modules, name, None)
    assert week.run(None, week.DAY, week.DAY).summary["found"]
    with pytest.raises(InputError, match=r"tloho-geo\[cluster\]"):
        week.run(scheduler="tcp://127.0.0.1:1")
