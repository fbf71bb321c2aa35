"""What spreadsheets and GIS programs expect of the files."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from tests import town
from tloho_geo.findings import tables


@pytest.mark.parametrize(("name", "start"), [("Sarrià", b"\xef\xbb\xbfjunction"), ("Soho", b"junction")])
def test_only_accents_bring_a_byte_order_mark(name, start):
    table = pd.DataFrame({"junction": [1], "name": [name]})
    written = tables.to_csv(table).encode()
    assert written.startswith(start) and pd.read_csv(io.BytesIO(written)).equals(table)


@pytest.mark.parametrize("clockwise", [True, False])
def test_outer_rings_run_anticlockwise_and_holes_clockwise(clockwise):
    found = town.result().findings
    outer, hole = (shapely.box(-r, -r, r, r, ccw=not clockwise).exterior for r in (2, 1))
    outlines = np.full(found.network.size, shapely.Polygon(outer, [hole]), object)
    text = tables.anomalies_geojson(replace(found, network=replace(found.network, outlines=outlines)))
    rings = json.loads(text)["features"][0]["geometry"]["coordinates"]
    assert [shapely.LinearRing(ring).is_ccw for ring in rings] == [True, False]
