import sys

import osmnx
import pytest

from tests.roads.osm_server import TOWN_BOX, hang, place, reply, slots, status, town, trickle
from tloho_geo.errors import InputError
from tloho_geo.roads import client, load_network

NOON, SOON = "Mon, 02 Jun 2025 12:00:00 GMT", "Mon, 02 Jun 2025 12:00:45 GMT"


def order(server):
    return [what for what, _ in server.visits]


def test_every_request_names_the_program(server, monkeypatch, pauses):
    load_network("Testville")
    assert order(server) == [1, "nominatim", "status", "overpass"]
    assert all(agent.startswith("tloho-geo/") for _, agent in server.visits[1:])
    monkeypatch.setattr(osmnx.settings, "http_user_agent", "my-city/2")
    load_network(TOWN_BOX)
    assert server.visits[-1] == ("overpass", "my-city/2")


def dated(handler):
    handler.send_response_only(429)
    for key, value in {"Date": NOON, "Retry-After": SOON, "Content-Length": "0"}.items():
        handler.send_header(key, value)
    handler.end_headers()


@pytest.mark.parametrize(
    ("busy", "pause"),
    [
        (status(429), 30),
        (status(429, {"Retry-After": "later"}), 30),
        (status(429, {"Retry-After": 90}), 90),
        (status(503, {"Retry-After": 7}), 7),
        (dated, 45),
        (status(504), 5),
    ],
)
def test_a_busy_server_is_left_alone_for_as_long_as_it_asks(server, pauses, busy, pause):
    server.overpass = [busy, reply(town())]
    load_network(TOWN_BOX)
    assert order(server) == ["status", "overpass", pause, "status", "overpass"]


def test_nominatim_gets_at_most_one_request_a_second(server, pauses):
    server.nominatim = [status(429, {"Retry-After": 0}), reply(place())]
    load_network("Testville")
    load_network("Otherville")
    assert [what for what in order(server) if what not in ("status", "overpass")] == [1, "nominatim"] * 3


def test_each_query_waits_for_a_slot(server, pauses):
    later = [f"Slot available after: 2025-06-02T12:00:00Z, in {seconds} seconds." for seconds in (40, 12)]
    server.status = [slots("1 slots available now.", later[0]), slots(), slots(*later), slots(limit=0)]
    load_network((9.5, 49.7, 10.5, 50.3))
    assert order(server)[:9] == [
        "status",
        "overpass",
        "status",
        5,
        "status",
        13,
        "overpass",
        "status",
        "overpass",
    ]
    assert order(server).count("status") == order(server).count("overpass") + 1


def test_a_download_needs_no_private_name_of_osmnx(server, pauses, monkeypatch):
    for name in ("_overpass", "_errors"):  # osmnx's own modules keep what they have imported
        monkeypatch.delattr(osmnx, name)
        monkeypatch.setitem(sys.modules, f"osmnx.{name}", None)
    server.status = [slots(), slots(limit=0)]
    server.overpass = [status(429), reply(town())]
    assert load_network("Testville").size == 16
    assert order(server)[2:] == ["status", 5, "status", "overpass", 30, "status", "overpass"]


@pytest.mark.parametrize("page", [slots("Slot available after: then, in 900 seconds."), slots()])
def test_no_wait_for_a_slot_passes_the_deadline(server, pauses, page):
    server.status = [page]
    with pytest.raises(InputError, match=r"no free slot.*deadline of 300 s"):
        load_network(TOWN_BOX)
    assert sum(pauses) < 300 and not server.requests


@pytest.mark.parametrize("page", [status(404), status(200), hang, trickle])
def test_a_server_without_a_status_page_is_still_used(server, pauses, monkeypatch, page):
    monkeypatch.setattr(client, "_STATUS_SECONDS", 0.2)
    server.status = [page]
    assert load_network(TOWN_BOX).size == 16
    assert not pauses
