import folium
import pytest
from playwright.sync_api import expect

from tests.views.maps import ask, painted, position, ready, settled
from tests.views.town import CROWD, HOSTILE, KINDS, ROUTE, hostile_town, town
from tloho_geo.views.map import embedded, findings_map, map_assets
from tloho_geo.views.report import diagnostics_html, report_html
from tloho_geo.views.templating import render


@pytest.mark.parametrize("kind", ["quiet", "point", "docks", "antimeridian", "crowded"])
def test_every_layer_draws_and_a_junction_answers(show, kind):
    findings = KINDS[kind]()
    page = show(report_html(findings))
    assert painted(page)["grey"] > 1000
    assert (painted(page)["orange"] > 50) == bool(findings.anomalies)
    for name in page.locator("option").all_inner_texts():
        page.get_by_label("Map layer").select_option(name)
    expect(page.locator(".tg-legend")).to_contain_text("before the model")
    ask(page, "view.openJunction(70)")
    expect(page.locator(".tg-weeks rect")).to_have_count(7)
    expect(page.locator(".tg-posterior circle")).to_have_count(0 if kind == "point" else 20)
    assert "NaN" not in page.locator(".tg-card").inner_html()


def test_hovering_clicking_and_choosing(show):
    page = show(report_html(town()))
    before = painted(page)
    assert before["blue"] > 500
    ready(page).hover(position=position(page, ROUTE[0]))
    tip = page.locator(".leaflet-tooltip")
    expect(tip).to_contain_text("Row 3 & Column 2")
    expect(tip).to_contain_text("−80% (90% interval −83% to −7")
    ready(page).click(position=position(page, CROWD))
    expect(page.locator(".tg-card")).to_contain_text("140 seen")
    assert page.locator(".tg-weeks title").all_text_contents()[1::4] == [
        "10 May: 80 counted",
        "14 Jun: 140 counted",
    ]
    page.get_by_label("Close").click()

    page.locator('tr[data-choose="2"]').click()
    settled(page)
    size, at = ask(page, "({ ...view.map.getSize() })"), position(page, CROWD)
    assert at == pytest.approx({"x": size["x"] / 2, "y": size["y"] / 2 - 30}, abs=5)  # clear of the legend
    page.get_by_label("Map layer").select_option("Interval width")
    expect(page.locator(".tg-legend")).to_contain_text("90% interval")
    assert page.get_by_role("button", name="Tiles").count() == 0  # a saved file would be refused them


def test_a_crowd_where_nothing_is_usual_is_called_new_and_keeps_its_charts_readable(show):
    page = show(report_html(KINDS["new"]()))
    expect(page.locator('tr[data-choose="1"] .number')).to_have_text("New")
    ask(page, f"view.openJunction({CROWD})")
    expect(page.locator(".tg-card .tg-summary")).to_contain_text("New (usually none here)")
    assert max(map(len, page.locator(".tg-posterior text").all_text_contents())) <= 6
    chart = page.get_by_label("Change along the streets")
    line, band = (chart.locator(mark).bounding_box() for mark in ("path.line", "path.band"))
    assert line["height"] > 0.8 * band["height"] and band["y"] >= chart.bounding_box()["y"]


def test_hostile_text_stays_text(show):
    findings = hostile_town()
    page = show(report_html(findings))
    assert page.title().startswith(HOSTILE)
    for part in ("h1", ".tg-warning", ".ranked", "#quality", "footer", ".leaflet-control-attribution"):
        expect(page.locator(part)).to_contain_text(HOSTILE)
    page.locator(".tg-pin").first.hover()
    expect(page.locator(".leaflet-tooltip")).to_contain_text(HOSTILE)
    ready(page).click(position=position(page, 5 * 12 + 3))
    expect(page.locator(".tg-card")).to_contain_text(HOSTILE)
    assert page.locator("img").count() == 0
    expect(show(diagnostics_html(findings)).locator("#quality")).to_contain_text(HOSTILE)


def test_the_map_works_in_a_notebook_and_takes_folium_layers(show):
    drawn = findings_map(hostile_town())
    folium.Circle([0.005, 10.005], 100).add_to(drawn)
    frame = show(f"<meta charset='utf-8'>{drawn._repr_html_()}").frame_locator("iframe")
    assert painted(frame)["blue"] > 500
    expect(frame.locator("path.leaflet-interactive")).to_have_count(1)
    expect(frame.locator(".leaflet-control-attribution")).to_contain_text(HOSTILE)


def test_two_maps_on_a_page_can_move_together(show):
    maps = [embedded(findings_map(town(kind=kind))) for kind in ("clusters", "point")]
    page = show(render("city.html", assets=map_assets(), map=maps[0] + maps[1]))
    page.evaluate("Promise.all(tloho.views).then(tloho.link)")
    ask(page, "view.look([0.002, 10.003], 17)")
    assert page.evaluate("tloho.views[1].then((view) => view.map.getZoom())") == 17


def test_it_fits_a_phone_and_a_sheet_of_paper(show):
    page = show(report_html(hostile_town()))
    page.set_viewport_size({"width": 360, "height": 740})
    settled(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert all(0 < position(page, junction)["x"] < 332 for junction in (*ROUTE, CROWD))
    page.set_viewport_size({"width": 690, "height": 1000})
    page.emulate_media(media="print")
    expect(page.locator(".tg-tools")).to_be_hidden()
    expect(page.locator(".tg-legend")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 690
