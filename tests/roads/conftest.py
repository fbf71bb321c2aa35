import time
from types import SimpleNamespace

import pytest

from tests.roads.osm_server import osm_server


@pytest.fixture(autouse=True)
def server(monkeypatch, empty_cache):
    """For every test, so that a path mistaken for a place cannot reach a public server."""
    with osm_server(monkeypatch) as running:
        yield running


@pytest.fixture
def pauses(monkeypatch, server):
    """The client's pauses, which move its clock but take no time. They show among the visits too."""
    taken = []

    def sleep(seconds):
        taken.append(seconds)
        server.visits.append((seconds, None))

    clock = SimpleNamespace(sleep=sleep, monotonic=lambda: time.monotonic() + sum(taken))
    monkeypatch.setattr("tloho_geo.roads.client.time", clock)
    monkeypatch.setattr("osmnx._nominatim.time", clock)
    return taken
