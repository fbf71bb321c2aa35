"""Zones and stations in every view, and what the keyboard and a dark setting do to any map."""

import io
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

from tests.views import several
from tests.views.maps import ask, painted, position, ready, settled
from tests.views.town import CROWD, HOSTILE, KINDS, ROUTE, grid, places, town
from tloho_geo.findings.profile import profiles
from tloho_geo.views import labels, map_data
from tloho_geo.views.compare import compare_html
from tloho_geo.views.figure import figure_png
from tloho_geo.views.report import diagnostics_html, report_html
from tloho_geo.views.scan import scan_html


def pixel(page, lat, lon):
    return ask(
        page,
        """(() => {
          const map = view.map.getContainer(), canvas = map.querySelector("canvas");
          const [a, b] = [map, canvas].map((each) => each.getBoundingClientRect());
          const { x, y } = view.map.latLngToContainerPoint(argument);
          return [...canvas.getContext("2d").getImageData(x + a.x - b.x, y + a.y - b.y, 1, 1).data];
        })()""",
        [lat, lon],
    )


@pytest.mark.parametrize("kind", ["zones", "stations"])
def test_no_page_about_places_speaks_of_streets(kind):
    found, quiet = KINDS[kind](), town(network=places(kind), ratios={})
    pages = [report_html(found), report_html(quiet), diagnostics_html(found)]
    pages += [scan_html(several.discovered(each)) for each in (found, quiet)]
    for page in (*pages, scan_html(several.overview(found)), compare_html(several.opinions(found))):
        text = re.sub(r"(?s)<(script|style)>.*?</\1>|<[^>]*>|Roads and events", " ", page)
        assert kind[:-1] in text and not re.findall(r"(?i)junction|street|\broad", text)


def test_a_finding_lists_its_places_and_some_ordinary_neighbours():
    route, crowd = profiles(KINDS["zones"]())
    assert set(route.junctions[route.inside]) < set(ROUTE) and route.inside.tolist() == [1] * 8 + [0] * 3
    assert np.exp(route.median) == pytest.approx(np.where(route.inside, 0.2, 1), abs=0.01)
    assert crowd.places[0] == f"Zone {CROWD}" and set(abs(crowd.junctions[1:] - CROWD)) <= {1, 12}


def test_zones_are_filled_and_answer_anywhere_inside(show):
    page = show(report_html(town(network=places("zones", label=lambda j: f"{HOSTILE} {j}"))))
    ask(page, "view.look([0, 10.001], 17)")
    red, _, blue, _ = pixel(page, 0.0024, 10.0021)  # towards a corner of the route's first zone
    assert blue > red + 60
    assert pixel(page, 0.00025, 10.00025)[3] == 0 and pixel(page, -0.0015, 10.0005)[3] == 255
    ready(page).click(position=ask(page, "({ ...view.map.latLngToContainerPoint([-0.0011, 10.0009]) })"))
    expect(page.locator(".tg-card strong")).to_have_text(f"{HOSTILE} 0")
    expect(page.locator("#finding-1 .place-rows .own").first).to_contain_text(HOSTILE)


def test_stations_are_dots_with_nothing_between_them_and_roads_beneath(show):
    page = show(report_html(KINDS["stations"]()))
    ask(page, "view.look([-0.001, 10.003], 17)")
    assert pixel(page, 0, 10.0009)[3] == 255 and pixel(page, 0, 10.00135)[3] == 0
    assert ask(page, "view.network.from.length") == 1
    expect(page.locator(".tg-legend")).to_contain_text("Larger dots are busier")
    ready(page).hover(position=position(page, 1))
    expect(page.locator(".leaflet-tooltip")).to_contain_text("Ward 1")
    assert map_data.radii(map_data.Sizes(np.array([0, 25, *[100] * 40, 1e6]), ""))[[0, 1, -1]].tolist() == [
        0,
        0.5,
        1,
    ]


@pytest.mark.parametrize(("kind", "least"), [("zones", 3000), ("stations", 300)])
def test_overviews_and_pictures_draw_places_too(show, kind, least):
    found = KINDS[kind]()
    for page in (scan_html(several.overview(found)), compare_html(several.opinions(found))):
        assert painted(show(page))["blue"] > least / 3
    picture = imread(io.BytesIO(figure_png(found, dpi=100)))[:, :690]
    assert (picture[..., 2] - picture[..., 0] > 0.3).sum() > least


def test_a_card_by_keyboard_a_legend_on_a_phone_and_a_dark_setting(show):
    docks = np.array(["Bristo Square" * (j == 70) for j in range(144)], dtype=object)
    page = show(report_html(town(network=replace(grid(), labels=docks))))
    ask(page, "view.openJunction(70)")
    expect(page.locator(".tg-card")).to_contain_text(
        re.compile("Bristo Square.*together with its neighbours.*Here alone: 40 seen")
    )
    page.keyboard.press("Escape")
    expect(page.locator(".tg-card")).to_be_hidden()
    page.get_by_role("button", name="Finding 2").press("Enter")
    expect(page.locator('tr[data-choose="2"]')).to_have_attribute("aria-current", "true")

    page.set_viewport_size({"width": 375, "height": 740})
    edges = page.locator(".tg-ticks span").evaluate_all(
        """(ticks) => ticks.flatMap((tick) => {
          const range = new Range();
          range.selectNodeContents(tick);
          return [range.getBoundingClientRect().left, range.getBoundingClientRect().right];
        })"""
    )
    assert len(edges) == 12 and np.diff(edges).min() > 2

    ask(page, "view.look([0.0027, 10.003], 17)")
    light = pixel(page, 0.0027, 10.0027)
    page.emulate_media(color_scheme="dark")
    expect(page.locator("body")).to_have_css("background-color", "rgb(18, 23, 29)")
    settled(page)
    assert sum(pixel(page, 0.0027, 10.0027)) > sum(light) + 200


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("roads.graphml", "Activity by street"),
        ("road_network.osm.pbf", "Activity by street"),
        ("leeds_roads.gpkg::links", "Leeds roads"),
        ("St. Louis", "St. Louis"),
    ],
)
def test_a_title_is_never_a_files_name(name, title):
    assert labels.title(name) == title
    assert f"<b>{title}</b>" in report_html(replace(town(ratios={}), title=name))
