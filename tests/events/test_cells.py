"""Hexagons in place of roads, checked against h3's own answers."""

from collections import Counter
from datetime import datetime

import h3
import numpy as np
import pandas as pd
import pytest

from tloho_geo.errors import InputError
from tloho_geo.events import EventOptions
from tloho_geo.events.cells import grid, loading
from tloho_geo.events.cells.loading import inspect_cells
from tloho_geo.roads.places.links import components
from tloho_geo.runs.inputs import read_inputs
from tloho_geo.study import Study

pytestmark = pytest.mark.usefixtures("empty_cache")
EVER = [(datetime(2025, 1, 1), datetime(2026, 1, 1))]


def rows(count=3000, lon=10.0, lat=50.0, size=0.05, seed=0):
    rng = np.random.default_rng(seed)
    times = np.datetime64("2025-03-03T00:00") + rng.integers(0, 42 * 1440, count)
    x, y = rng.uniform((lon, lat), (lon + size, lat + size), (count, 2)).T
    return pd.DataFrame({"time": times, "lon": (x + 180) % 360 - 180, "lat": y})


def read(events, cells=1000, **settings):
    return read_inputs(Study.of(events=events, cells=cells, **settings), None)


def counted(network, snapped):
    return +Counter(dict(zip(network.ids, snapped.count(EVER)[0].tolist(), strict=True)))


def by_h3(table, resolution=8):
    return Counter(
        h3.latlng_to_cell(y, x, resolution) for x, y in zip(table["lon"], table["lat"], strict=True)
    )


@pytest.mark.parametrize(
    ("lon", "lat", "size", "metres", "resolution"),
    [
        (10, 50, 0.05, 1000, 8),
        (-70.7, -33.5, 0.01, 100, 10),
        (179.97, -16.8, 0.06, 900, 8),
        (5, 44, 6, 50_000, 4),
    ],
)
def test_counts_and_neighbours_are_those_of_h3(lon, lat, size, metres, resolution):
    table = rows(3000, lon, lat, size)
    network, snapped = read(table, metres)
    # A row within centimetres of a side may fall on its other side.
    assert snapped.used == 3000 and (counted(network, snapped) - by_h3(table, resolution)).total() <= 1
    ids = network.ids.tolist()
    touching = {frozenset((a, b)) for a in ids for b in h3.grid_ring(a, 1) if b in ids}
    assert {frozenset(pair) for pair in network.ids[network.edges]} == touching
    assert network.kind == "zones" and len(set(network.labels)) == network.size


def test_the_note_gives_the_width_between_neighbours():
    network, snapped = read(rows(), 700)
    (note,) = (each for each in snapped.notes if "hexagons about" in each)
    assert f"{network.size} hexagons about {round(np.median(network.length), -1):g} m wide" in note


def test_more_rows_keep_the_ids_and_the_outlines():
    few, more = read(rows(100))[0], read(pd.concat([rows(100), rows(500, size=0.1, seed=1)]))[0]
    outlines = dict(zip(more.ids, more.outlines, strict=True))
    assert more.size > few.size and all(outlines[a] == b for a, b in zip(few.ids, few.outlines, strict=True))


def test_an_empty_hexagon_between_two_others_joins_them():
    middle = h3.latlng_to_cell(50, 10, 8)
    ring = h3.grid_ring(middle, 1)
    table = rows(6)
    table[["lat", "lon"]] = [h3.cell_to_latlng(cell) for cell in ring]
    network = read(table)[0]
    assert (network.ids[network.edges] == middle).sum() == 6 and network.border.all()


def test_a_second_town_stays_and_strays_are_counted_out():
    towns = pd.concat([rows(), rows(150, 13.4, 52.5, 0.02), rows(1, 11.5, 51)])
    strays = pd.concat([rows(2, 50, 10), rows(1, -100, 40), rows(1, 10, 58)])
    network, snapped = read(pd.concat([towns, strays]))
    assert counted(network, snapped) == by_h3(towns) and snapped.dropped == {"too far from any zone": 4}
    assert not components(network.edges, network.size).any() and (network.border == 0).sum() == 2
    assert any("4 stray rows" in note for note in snapped.notes)


def test_two_continents_are_refused():
    with pytest.raises(InputError, match=r"too far apart.*--where"):
        read(pd.concat([rows(300), rows(300, 151, -33)]))


@pytest.mark.parametrize("counted_at_most", [10_000, 200])
def test_too_many_hexagons_are_refused_with_the_finest_width_that_fits(counted_at_most, monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 100)
    monkeypatch.setattr(loading, "_MOST_COUNTED", counted_at_most)
    with pytest.raises(InputError, match=r"more than 100 hexagons of 50 m.*Give --cells 920 or more"):
        read(rows(), 50)
    assert read(rows(), 920)[0].size <= 100


def test_one_hexagon_is_refused_with_a_finer_width():
    with pytest.raises(InputError, match=r"one hexagon.*Try --cells 2400"):
        read(rows(size=0.001), 17_000)


@pytest.mark.parametrize("resolution", range(grid.COARSEST, grid.FINEST + 1))
def test_an_offered_width_gives_the_size_that_was_meant(resolution):
    assert (
        grid.resolution_for(Study.of(events="a", cells=grid.flag(resolution).split()[1]).cells) == resolution
    )


def test_no_column_is_joined_to_the_hexagons():
    table = rows(size=0.02)
    own = [h3.latlng_to_cell(y, x, 8) for x, y in zip(table["lon"], table["lat"], strict=True)]
    # Right for most rows, as if they had been moved since; and numbers that could be the hexagons' rows.
    table["h3"] = own[:2700] + own[:300]
    table["zone_id"] = pd.factorize(table["h3"], sort=True)[0] + 1
    network, snapped = read(table)
    seen = inspect_cells(1000, table, EventOptions())
    assert counted(network, snapped) == by_h3(table) and "place" not in snapped.columns | seen.columns
    assert (seen.usable, seen.places["count"]) == (3000, network.size)


def test_names_come_from_the_column_that_says_where():
    table = rows()
    table["location"] = np.random.default_rng(0).choice([f"Premises {k}" for k in "ABCDEFGHIJ"], len(table))
    table["trash day"] = np.where(table["lat"] > 50.025, "Monday", "Friday")
    table["district"] = np.select([table["lon"] < 10.015, table["lon"] < 10.035], ["Quay", "Mill"], "Unknown")
    network, snapped = read(table)
    west = np.flatnonzero((network.lon < 10.008) & (snapped.count(EVER)[0] > 0))
    assert all(label.startswith("Quay (") for label in network.labels[west])
    assert "(N" in network.labels[west[network.lat[west].argmax()]]
    east = network.lon.argmax()
    assert network.labels[east] == f"{network.lat[east]:.3f}°N {network.lon[east]:.3f}°E"
    assert len(set(network.labels)) == network.size and "commonest 'district'" in " ".join(snapped.notes)
    assert all("°" in label for label in read(table.drop(columns="district"))[0].labels)


def test_an_address_names_its_street_and_a_trip_the_end_that_is_counted():
    times, here = rows(40)["time"], np.arange(40) % 2
    streets = [f"{k + 1} {('High Street', '5th Avenue')[k % 2]}, Town" for k in range(40)]
    homes = pd.DataFrame({"time": times, "lon": 10 + here / 10, "lat": 50.0, "address": streets})
    assert sorted(read(homes)[0].labels) == ["5th Avenue", "High Street"]
    trips = pd.DataFrame({"start_time": times, "start_lon": 10 + here / 10, "start_lat": 50.01})
    trips = trips.assign(end_lon=10.1 - here / 10, end_lat=50.01)
    trips["start_station_name"], trips["end_station_name"] = np.array([["West", "East"], ["East", "West"]])[
        here
    ].T
    for at in ("start", "end", "both"):
        network = read(trips, at=at)[0]
        assert network.labels[network.lon.argsort()].tolist() == ["West", "East"]


def test_a_filter_narrows_the_hexagons_and_the_cache_tells_filters_apart():
    table = pd.concat([rows(500).assign(kind="a"), rows(500, 11).assign(kind="b")])
    assert read(table, where="kind=a")[0].lon.max() < 10.1 < read(table, where="kind=b")[0].lon.min()
    assert read(table, where="kind=a")[1].from_cache


def test_a_table_with_dates_across_is_counted_by_its_coordinates():
    counts = np.random.default_rng(0).poisson(40, (12, 60))
    days = pd.date_range("2025-03-03", periods=60).strftime("%Y-%m-%d")
    towns = pd.DataFrame(
        {"town": [f"Town {k}" for k in "ABCDEFGHIJKL"], "lon": 10 + np.arange(12) / 10, "lat": 50.01}
    )
    network, snapped = read(pd.concat([towns, pd.DataFrame(counts, columns=days)], axis=1))
    found = dict(zip(network.labels, snapped.count(EVER)[0].tolist(), strict=True))
    assert found == dict(zip(towns["town"], counts.sum(axis=1).tolist(), strict=True))


def test_rows_without_coordinates_are_sent_to_their_places_file():
    with pytest.raises(InputError, match=r"ids \('station_id'\) and no coordinates.*--places"):
        read(rows()[["time"]].assign(station_id=np.arange(3000) % 40))


def test_an_open_question_is_asked_not_guessed():
    table = rows().assign(x=lambda t: 400_000 + t.lon * 100, y=lambda t: 300_000 + t.lat * 100)
    table = table[["time", "x", "y"]]
    assert "--crs" in inspect_cells(1000, table, EventOptions()).open[0]
    with pytest.raises(InputError, match="--crs"):
        read(table)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cells": 0.5}, "--cells must be a number of metres from 20"),
        ({"places": "zones.geojson"}, "in place of the zones or stations"),
        ({"place_col": "id"}, "takes no ids"),
    ],
)
def test_mistaken_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        read(rows(), **settings)
