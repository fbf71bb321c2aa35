import bz2
import gzip
import re
from xml.sax.saxutils import quoteattr

import osmium
import osmnx
import pytest

from tests.roads.osm_server import TOWN_BOX, town, way
from tests.roads.sketches import assert_same, counts
from tloho_geo.errors import InputError
from tloho_geo.roads import load_network
from tloho_geo.roads.osm import NETWORK_TYPES, Ways


def as_xml(elements):
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for item in elements:
        if item["type"] == "node":
            lines.append('<node id="{id}" lon="{lon}" lat="{lat}"/>'.format(**item))
        else:
            tags = "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in item["tags"].items())
            nodes = "".join(f'<nd ref="{node}"/>' for node in item["nodes"])
            lines.append(f'<way id="{item["id"]}">{nodes}{tags}</way>')
    return "\n".join([*lines, "</osm>"]).encode()


@pytest.fixture
def load(tmp_path):
    def load(ways, nodes=None, **options):
        (tmp_path / "a.osm").write_bytes(as_xml(ways + (town()["elements"][:16] if nodes is None else nodes)))
        return load_network(tmp_path / "a.osm", **options)

    return load


def test_every_packing_gives_the_same_network(tmp_path):
    xml = as_xml(town()["elements"])
    for name, data in (("a.osm", xml), ("a.osm.gz", gzip.compress(xml)), ("a.osm.bz2", bz2.compress(xml))):
        (tmp_path / name).write_bytes(data)
    with osmium.SimpleWriter(tmp_path / "a.osm.pbf") as writer:
        for item in osmium.FileProcessor(tmp_path / "a.osm"):
            writer.add(item)
    network = load_network(tmp_path / "a.osm")
    assert counts(network) == (16, 24, 1)
    assert network.ids.tolist() == load_network(TOWN_BOX).ids.tolist() == [str(i) for i in range(1, 17)]
    for name in ("a.osm.gz", "a.osm.bz2", "a.osm.pbf"):
        assert_same(load_network(tmp_path / name), network)
    for name in ("a.osm", "a.osm.pbf", "a.osm.gz"):
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-30])
        with pytest.raises(InputError, match="again"):
            load_network(tmp_path / name)


@pytest.mark.parametrize(
    ("network_type", "expected"),
    [("drive", {"road", "motorway"}), ("bike", {"road", "cycleway"}), ("walk", {"road", "footway"})],
)
def test_only_ways_of_the_type_are_roads(load, network_type, expected):
    kinds = ["road", "motorway", "cycleway", "footway", "proposed"]
    ways = [way(i, [2 * i + 1, 2 * i + 2], highway=kind, name=kind) for i, kind in enumerate(kinds)]
    ways += [way(7, [11, 12], access="private"), way(8, [13, 14], area="yes")]
    ways.append(way(9, [11, 12, 16, 15, 11]) | {"tags": {"building": "yes"}})
    assert set(load(ways, network_type=network_type).names) == expected


@pytest.mark.parametrize("network_type", NETWORK_TYPES)
def test_every_way_that_osmnx_rules_out_is_ruled_out(network_type):
    rules = re.findall(r'\["([\w:]+)"!~"(.*?)"\]', osmnx._overpass._get_network_filter(network_type))
    ways = Ways("test", network_type)
    ways.add({"highway": "residential"}, [1, 2])
    for key, values in rules:
        for value in values.split("|"):
            ways.add({"highway": "residential", key: value}, [3, 4])
    assert len(rules) > 3
    assert ways.nodes().tolist() == [1, 2]


def test_clipped_ways_break_at_the_gap(load):
    assert counts(load([way(1, [98, 1, 2, 99, 3, 4]), way(2, [97, 96]), way(3, [95, 8]), way(4, [])])) == (
        4,
        2,
        2,
    )


def test_pieces_of_a_street_merge_but_a_new_name_is_a_junction(load):
    network = load([way(1, [1, 2], name="A"), way(2, [3, 2], name="A"), way(3, [3, 4], name="B")])
    assert network.ids.tolist() == ["1", "3", "4"]
    assert network.names.tolist() == ["A", "B"]


def test_a_bridge_shares_no_node_and_a_ring_survives(load):
    assert counts(load([way(1, [1, 6]), way(2, [2, 5]), way(3, [11, 12, 16, 15, 11])])) == (6, 3, 3)


def test_nodes_in_any_order_and_with_large_ids(load):
    nodes = [node | {"id": node["id"] * 10**9} for node in town()["elements"][15::-1]]
    assert counts(load([way(1, [10**9, 2 * 10**9]), way(2, [15 * 10**9, 16 * 10**9])], nodes)) == (4, 2, 2)


def test_an_editors_negative_ids(load):
    nodes = [node | {"id": -node["id"]} for node in town()["elements"][:2]]
    assert load([way(-1, [-1, -2])], nodes).ids.tolist() == ["-1", "-2"]


def test_files_with_nothing_to_use(load):
    with pytest.raises(InputError, match="no roads of --network-type drive"):
        load([way(1, [1, 2], highway="trail")])
    with pytest.raises(InputError, match="without their nodes"):
        load([way(1, [1, 2])], [])
    with pytest.raises(InputError, match="drive, bike, walk"):
        load([], network_type="all")


def test_helsinki(real_data):
    path = real_data / "helsinki" / "Helsinki.osm.pbf"
    drive, walk = load_network(path), load_network(path, network_type="walk")
    assert {"Mannerheimintie", "Unioninkatu"} <= set(drive.names)
    assert (drive.names != "").mean() > 0.9
    assert 100 < counts(drive)[0] < counts(walk)[0] / 5


@pytest.mark.parametrize("mark", ['action="delete"', "action = 'delete'", 'visible="false"'])
def test_what_an_editor_deleted_is_left_out(tmp_path, mark):
    xml = as_xml(town()["elements"]).decode().replace('<way id="100"', '<way id="100" action="modify"')
    (tmp_path / "a.osm").write_text(xml.replace('<way id="101"', f'<way id="101" {mark}'))
    names = set(load_network(tmp_path / "a.osm").names)
    assert "Street 0" in names and "Street 1" not in names
