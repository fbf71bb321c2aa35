import base64
import re
import zlib

import folium
import numpy as np
import pytest

from tests.views.town import CROWD, KINDS, ROUTE, town
from tloho_geo.findings.anomalies import Rule
from tloho_geo.views import map_data
from tloho_geo.views.layers import effect_layer, map_layers
from tloho_geo.views.map import findings_map


@pytest.mark.parametrize("running", [False, True])
@pytest.mark.parametrize("values", [[], [0.12, -1.27], [1.28, -400], [3e9, -0.01]])
def test_packing_keeps_numbers_of_any_size(values, running):
    packed = map_data.pack(np.array(values), scale=100, running=running)
    whole = np.frombuffer(zlib.decompress(base64.b64decode(packed["packed"])), "<" + packed["kind"])
    assert (np.cumsum(whole) if running else whole) / 100 == pytest.approx(values)


def test_the_map_links_to_nothing_and_leaves_other_folium_maps_alone():
    html = findings_map(town()).get_root().render()
    assert not re.search(r"<script[^>]* src=|<link |url\((?!#default)", html.replace("URL(", ""))
    assert "Leaflet 1.9.4" in html
    assert "leaflet.js" in folium.Map().get_root().render()


def test_rendering_twice_draws_once():
    drawn = findings_map(town())
    drawn.get_root().render()
    assert drawn.get_root().render().count("tloho.draw(map_") == 1


def test_a_changed_street_does_not_bleed_into_cross_streets_but_a_lone_junction_shows():
    findings = town()
    layer, edges = effect_layer(findings), findings.network.edges
    assert ((layer.roads < layer.plain) == np.isin(edges, ROUTE).all(axis=1)).all()
    assert ((layer.roads > layer.plain) == (edges == CROWD).any(axis=1)).all()
    assert (layer.ticks[0], layer.junctions[ROUTE[0]]) == ("−75%", 0)


def test_a_faint_finding_still_has_a_colour():
    findings = town(ratios={CROWD: 1.2}).with_rule(Rule(0.5, 0.1))
    layer = effect_layer(findings)
    assert len(findings.anomalies) == 1 and layer.junctions[CROWD] > layer.plain and "+10%" in layer.ticks


def test_a_docks_colour_stays_near_the_dock():
    findings = KINDS["docks"]()
    layer = effect_layer(findings)
    coloured = np.flatnonzero(layer.junctions != layer.plain)
    assert coloured.tolist() == findings.anomalies[0].junctions.tolist()
    assert 1 < len(coloured) < (findings.sites.of_junction == findings.sites.of_junction[70]).sum()


def test_a_method_without_uncertainty_gets_none_drawn():
    findings = town(kind="point")
    assert [layer.name for layer in map_layers(findings)] == ["Effect", "Clusters", "Raw signal"]
    assert not map_data.sites_data(findings).keys() & {"low", "high", "up", "down", "outcomes"}


def test_a_city_on_the_antimeridian_stays_in_one_piece():
    (_, west), (_, east) = map_data.roads_data(KINDS["antimeridian"]().network)["bounds"]
    assert east - west == pytest.approx(0.0099)
