import gzip
import re
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import osmnx
import pytest
import shapely

from tests.roads.osm_server import TOWN_BOX, hang, place, reply, status, town, trickle, way
from tests.roads.sketches import assert_same, counts
from tloho_geo.errors import InputError
from tloho_geo.roads import client, limits, load_network, padded_extent

TOWN = (16, 24, 1)


@pytest.fixture(autouse=True)
def leaves_no_trace(monkeypatch, tmp_path, pauses):
    monkeypatch.chdir(tmp_path)
    settings, getaddrinfo = repr(vars(osmnx.settings)), socket.getaddrinfo
    own_pause = osmnx._overpass._get_overpass_pause
    yield
    assert osmnx._overpass._get_overpass_pause is own_pause
    assert repr(vars(osmnx.settings)) == settings
    assert socket.getaddrinfo is getaddrinfo
    assert not (tmp_path / "cache").exists() or not list((tmp_path / "cache").glob("*.json"))


def asked_polygons(server):
    texts = [re.search(r"poly:'(.*?)'", query)[1] for query in server.asked("overpass")]
    return [shapely.Polygon(np.array(text.split(), dtype=float).reshape(-1, 2)[:, ::-1]) for text in texts]


@pytest.mark.parametrize("name", ["St. Gallen", "Biel/Bienne, Switzerland"])
def test_a_place_is_downloaded_once(server, tmp_path, name):
    (tmp_path / "St. Gallen").mkdir()
    stages = []
    network = load_network(name, progress=lambda stage, _: stages.append(stage))
    assert counts(network) == TOWN
    assert (network.name, network.attribution) == (name, "© OpenStreetMap contributors (ODbL)")
    assert any("Testville, Testland" in stage for stage in stages)
    assert_same(load_network(name), network)
    assert [service for service, _ in server.requests] == ["nominatim", "overpass"]


@pytest.mark.parametrize(
    "source",
    [TOWN_BOX, "9.999, 49.999,10.005,50.005", shapely.box(*TOWN_BOX), padded_extent((10.001, 50.001) * 2)],
)
def test_areas(server, source):
    assert counts(load_network(source)) == TOWN
    assert not server.asked("nominatim")
    assert asked_polygons(server)[0].contains(shapely.box(*TOWN_BOX))


def test_each_type_is_asked_for_and_cached_apart(server):
    load_network(TOWN_BOX)
    load_network(TOWN_BOX, network_type="bike")
    assert [("motorcar" in query, "bicycle" in query) for query in server.asked("overpass")] == [
        (1, 0),
        (0, 1),
    ]


def test_islands_stay_and_roads_outside_go(server):
    grid = town()["elements"][:16]
    server.overpass = [reply({"elements": [*grid, way(1, [1, 2]), way(2, [5, 6]), way(3, [13, 14])]})]
    assert counts(load_network((9.999, 49.999, 10.0005, 50.0015))) == (4, 2, 2)


def test_far_islands_and_the_antimeridian_are_asked_for_piece_by_piece(server):
    server.overpass = [reply(town(west=179.99, south=-17))]
    assert counts(load_network((179.98, -17.01, -179.98, -16.99))) == TOWN
    load_network(shapely.box(179.9, -17.1, 179.999, -16.9) | shapely.box(170, -25, 170.1, -24.9))
    assert [polygon.area < 0.03 for polygon in asked_polygons(server)] == [True] * 4


def test_a_programs_own_osmnx_settings_are_honoured(server, monkeypatch):
    with monkeypatch.context() as patch:
        for service in ("nominatim", "overpass"):
            patch.delenv(f"TLOHO_GEO_{service.upper()}_URL")
            patch.setattr(osmnx.settings, f"{service}_url", f"{server.url}/{service}/mine/")
            assert client.server_url(service).startswith(server.url)
        assert counts(load_network("Testville")) == TOWN
    assert ["/mine/" in text for _, text in server.requests] == [True, True]


def test_a_busy_server_is_tried_again_and_a_moved_one_followed(server):
    moved = status(307, {"Location": f"{server.url}/overpass/new"})
    server.overpass = [status(429), status(504), moved, reply(town())]
    assert counts(load_network(TOWN_BOX)) == TOWN


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (status(429), r"too busy \(HTTP 429"),
        (status(429, {"Retry-After": 3600}), "too busy"),
        (status(504), "HTTP 504"),
        (reply(town(), 500), "HTTP 500"),
        (status(200), "not map data"),
        (reply(b"\xff\x00\xfe"), "not map data"),
        (reply([]), "not map data"),
        (reply({"elements": [{"type": "node", "id": 1}]}), "not map data"),
        (reply(b'{"elements": [', headers={"Content-Length": 999}), "broke off"),
        (reply(town() | {"remark": "runtime error: Query timed out"}), "timed out"),
        (reply({"elements": town()["elements"][1:]}), "points missing"),
        (reply({"elements": []}), "no roads"),
        (hang, "within 1 s"),
        (trickle, "within 1 s"),
    ],
)
def test_failures_are_clear_and_never_cached(server, monkeypatch, empty_cache, answer, message):
    server.overpass = [answer]
    monkeypatch.setenv("TLOHO_GEO_DOWNLOAD_SECONDS", "1" if "within" in message else "60")
    with pytest.raises(InputError, match=message):
        load_network(TOWN_BOX)
    assert not [path for path in empty_cache.rglob("*") if path.is_file()]
    server.overpass = [reply(town())]
    monkeypatch.delenv("TLOHO_GEO_DOWNLOAD_SECONDS")
    assert counts(load_network(TOWN_BOX)) == TOWN


def test_one_failed_tile_fails_the_whole(server):
    server.overpass = [reply(town()), reply({"elements": [], "remark": "out of memory"})]
    with pytest.raises(InputError, match="out of memory"):
        load_network((9.5, 49.7, 10.5, 50.3))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (reply([]), "no place called 'Nowhere'"),
        (reply(place(shapely.Point(10, 50))), "only a point"),
        (reply(place(shapely.box(0, 40, 10, 50))), "download limit"),
        (reply({"error": "bad"}), "not map data"),
        (status(429), "Nominatim .* too busy"),
    ],
)
def test_places_that_cannot_be_used(server, answer, message):
    server.nominatim = [answer]
    with pytest.raises(InputError, match=message):
        load_network("Nowhere")
    assert not server.asked("overpass")


def test_no_server(monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("TLOHO_GEO_OVERPASS_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(InputError, match="could not be reached"):
            load_network(TOWN_BOX)


def test_osmnxs_public_resolver_is_off_while_it_looks_up_the_server(monkeypatch):
    templates = []

    def lookup(host):
        templates.append(osmnx.settings.doh_url_template)
        return host

    monkeypatch.setattr(socket, "gethostbyname", lookup)
    load_network(TOWN_BOX)
    assert templates == [None]


def test_limits_and_bad_deadline(monkeypatch):
    monkeypatch.setattr(limits, "MAX_REPLY_BYTES", 100)
    with pytest.raises(InputError, match="the limit"):
        load_network(TOWN_BOX)
    monkeypatch.setenv("TLOHO_GEO_DOWNLOAD_SECONDS", "soon")
    with pytest.raises(InputError, match="must be a number"):
        load_network(TOWN_BOX)


def test_a_damaged_cache_is_replaced(server, empty_cache):
    load_network(TOWN_BOX)
    (path,) = (empty_cache / "roads").iterdir()
    path.write_bytes(path.read_bytes()[:200])
    assert counts(load_network(TOWN_BOX)) == counts(load_network(TOWN_BOX)) == TOWN
    assert len(server.requests) == 2


def test_threads_do_not_mix_their_replies():
    with ThreadPoolExecutor(3) as pool:
        found = pool.map(lambda kind: load_network(TOWN_BOX, network_type=kind), ["drive", "bike", "walk"])
        assert [counts(network) for network in found] == [TOWN] * 3


def test_a_real_reply_gives_the_junctions_that_osmnx_finds(server, real_data):
    folder = real_data / "manhattan"
    server.overpass = [reply(gzip.decompress((folder / "overpass_reply.json.gz").read_bytes()))]
    network, later = load_network((-74.03, 40.69, -73.90, 40.89)), load_network(folder / "roads.graphml")
    assert counts(network)[0] == pytest.approx(later.size, rel=0.1)
    assert np.isin(later.ids.astype(int), network.ids.astype(int)).mean() > 0.9
    assert len(network.ties) > 50
