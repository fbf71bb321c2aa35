import pytest

from tests.roads.osm_server import osm_server


@pytest.fixture(autouse=True)
def server(monkeypatch, empty_cache):
    """For every test, so that a path mistaken for a place cannot reach a public server."""
    with osm_server(monkeypatch) as running:
        yield running
