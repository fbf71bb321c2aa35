"""SaTScan's files, with any white space and either kind of coordinates."""

import gzip

import numpy as np
import pytest
from pyproj import Transformer

from tests.events.places.district import counted, look
from tloho_geo.errors import InputError
from tloho_geo.events import EventOptions, load_places

CASES = "a\t\t2\t2024/3/13\n b 1\t 2024/3/14\t\nc\t4\t2024/3/14\n\na\t3\t\t\t2024/3/15"
DEGREES = "a\t40.7506\t\t-73.9971\nb\t\t40.7152\t-73.9877\n  c \t 40.7317 -73.9892\t\n"


def network(write, text, **options):
    return load_places(write(text, "f.geo"), write(CASES, "f.cas"), EventOptions(**options)).network


@pytest.mark.parametrize("name", ["f.cas", "F.CAS", "cases.txt"])
def test_any_run_of_white_space_parts_fields(write, name):
    cases, places = write(CASES, name), write(gzip.compress(DEGREES.encode()), "f.geo.gz")
    assert counted(cases, places) == [5, 1, 4] and look(cases, places).dropped == {}
    assert network(write, DEGREES).lon.tolist() == [-73.9971, -73.9877, -73.9892]


@pytest.mark.parametrize("mark", ["\t", ",", ", ", ";"])
def test_one_separator_still_allows_names_with_spaces(write, mark):
    places = write("Old Town|40.7506|-73.9971\nZone 2|40.7152|-73.9877\n".replace("|", mark), "f.geo")
    cases = write("Old Town|2|2024/3/13\nZone 2|2|2024/3/14\n".replace("|", mark), "f.cas")
    assert counted(cases, places) == [2, 2]


@pytest.mark.parametrize(
    "text",
    [
        "a 0 0\nb 1 1\nc 0 4\n",
        "a 66 102\nb 60 110\nc 63 95\n",  # on land, if they were degrees
        "a 12.31 14.77\nb 25.18 22.42\nc 18.93 27.06\n",  # so are these
        "a 0.31 0.77\nb 0.18 0.42\nc 0.93 0.06\n",
        "a 120.5 340.2\nb 150.1 310.9\nc 99.3 290.4\n",
    ],
)
def test_cartesian_coordinates_are_asked_about_and_keep_their_distances(write, text):
    with pytest.raises(InputError, match=r'Cartesian.*--crs "\+proj=aeqd \+units=km"'):
        network(write, text)
    plane = np.array([line.split()[1:] for line in text.splitlines()], float) * 1_000
    metres = network(write, text, crs="+proj=aeqd +units=km").metres()
    np.testing.assert_allclose(metres - metres[0], plane - plane[0], rtol=0.01, atol=1)


def test_a_named_system_places_them(write):
    x, y = Transformer.from_crs(4326, 32618, always_xy=True).transform([-73.99, -73.98, -73.97], [40.75] * 3)
    text = "".join(f"{name} {east} {north}\n" for name, east, north in zip("abc", x, y, strict=True))
    with pytest.raises(InputError, match=r"Cartesian.*EPSG code"):
        network(write, text)
    np.testing.assert_allclose(network(write, text, crs="EPSG:32618").lon, [-73.99, -73.98, -73.97])
    assert network(write, DEGREES, crs="EPSG:32618").lat[0] == 40.7506  # the flag speaks of the events
    assert network(write, "a 41 -74\nb 42 -75\nc 43 -76\n", crs="EPSG:4326").lat.tolist() == [41, 42, 43]


@pytest.mark.parametrize("first", ["b\t\t2024/3/13", "b about 2 2024/3/13", "Fever cases"])
def test_an_odd_first_line_is_counted_as_dropped(write, first):
    cases, places = write(f"{first}\n{CASES}", "f.cas"), write(DEGREES, "f.geo")
    assert counted(cases, places) == [5, 1, 4] and sum(look(cases, places).dropped.values()) == 1
