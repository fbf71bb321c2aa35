"""From raw files to what happened, in a few clicks and with no date typed; then a question about a place.

The two on real data take minutes each, and run only with TLOHO_GEO_LONG=1.
"""

import os
import re
import shutil
import zipfile

import pytest
from playwright.sync_api import expect

from tests import town
from tests.dashboard.driving import SLOW, as_guest, download, explorer, press, timeline, upload, visit

long = pytest.mark.skipif(not os.environ.get("TLOHO_GEO_LONG"), reason="takes minutes: set TLOHO_GEO_LONG=1")
LONG = 900_000  # milliseconds


def four_clicks(page, events, way, label, network, patience=SLOW):
    """Giving files is a click each."""
    upload(page, "Event files", events)
    expect(page.locator(".tg-file")).to_have_count(len(events) if isinstance(events, list) else 1)
    expect(page.locator(".tg-inspection, .tg-message[role=alert]").first).to_be_visible(timeout=patience)
    page.get_by_text(way, exact=True).click()
    upload(page, label, network)
    page.get_by_role("button", name="Find what was unusual").click(timeout=patience)
    expect(page.locator("h1")).to_contain_text(re.compile(r"\busual|silent|active"), timeout=patience)


def choose_drop(page, day):
    """Chooses the leading drop of a day, as it is listed, and gives its card."""
    expect(timeline(page).locator("main[data-ready]")).to_be_visible()
    while (further := timeline(page).get_by_role("button", name="more item")).is_visible():
        further.click()
    timeline(page).locator(".list .row:has(.rank.down)", has_text=day).first.click()
    return timeline(page).get_by_label("The chosen finding")


def answers(page):
    return page.frame_locator('iframe[title="Answers"]').locator(".answer")


def search(page, name):
    field = page.get_by_role("combobox", name="Search for a")
    field.fill(name)
    field.press("Enter")
    return answers(page).filter(has_text=name)


def upper_limit(answer):
    """Of the ratio."""
    limit = re.search(r"interval \S+ to ([+−]\d+)%", answer.inner_text())[1]
    return 1 + int(limit.replace("−", "-")) / 100


def test_a_simulated_parade_is_found_opened_and_asked_about(served, new_tab, tmp_path):
    page, (roads, events) = new_tab(as_guest(served) + "/new"), town.write(tmp_path)
    four_clicks(page, events, "Road file", "GraphML", roads)
    card = choose_drop(page, "Sat 5 Apr")
    expect(card).to_contain_text("fewer than usual")
    title = card.locator("h3").inner_text()
    page.reload()
    card.get_by_role("button", name="Open full analysis").click()
    expect(explorer(page).locator('tr[aria-current="true"]')).to_contain_text(title, timeout=SLOW)
    page.go_back()
    expect(card.locator("h3")).to_have_text(title)

    visit(page, "Ask about a place")
    street = next(name for name in town.city().network.names if name and title.startswith(name))
    expect(search(page, street)).to_contain_text("Saturday 5 April")
    assert upper_limit(answers(page)) < 1
    drawing = page.frame_locator('iframe[title="Map to draw an area on"]')
    expect(drawing.locator(".tg-pin")).to_have_count(1)
    drawing.get_by_role("button", name="Draw an area").click()
    for x, y in ((80, 130), (420, 130), (420, 420), (80, 420), (80, 130)):
        drawing.locator(".tg-map").click(position={"x": x, "y": y})
    expect(answers(page).locator("h3")).to_contain_text(["Area around", street])
    expect(drawing.locator(".tg-pin")).to_have_count(2)
    drawing.get_by_role("button", name="Draw an area").press("Enter")
    for key in ("ArrowUp", "ArrowLeft", "ArrowDown"):
        page.keyboard.press(key)
        page.wait_for_timeout(500)  # the map glides
        page.keyboard.press("Enter")
    expect(drawing.locator(".tg-corner")).to_have_count(3)
    page.keyboard.press("Escape")
    expect(drawing.get_by_role("button", name="Draw an area")).to_be_focused()
    page.get_by_role("combobox", name="When").click()
    page.get_by_role("option", name="Other dates").click()
    page.get_by_test_id("stDateInput").get_by_role("spinbutton").first.click()
    page.keyboard.type("20250406")
    page.keyboard.press("Escape")
    page.locator("h1").click()
    expect(answers(page).last).to_contain_text("Sunday 6 April")
    page.reload()
    expect(answers(page)).to_contain_text(["Sunday 6 April"] * 2)
    assert upper_limit(answers(page).last) > 1
    visit(page, "Timeline")
    report = download(page, "Report (HTML)", tmp_path).read_text(encoding="utf-8")
    assert "Area around" in report and f"<h3>{street}</h3>" in report

    visit(page, "Lasting changes")
    press(page, "Find lasting changes")
    picture = page.frame_locator('iframe[title="Lasting changes"]').get_by_role("img", name="Map of the")
    expect(picture).to_be_visible(timeout=SLOW)
    headline, whole = page.locator("h1").inner_text(), download(page, "Whole run", tmp_path)
    assert "changes.png" in zipfile.ZipFile(whole).namelist()
    visit(page, "Your runs")
    expect(page.locator(".tg-run").first).to_contain_text("Lasting changes")
    upload(page, "zipped results folder", shutil.copy(whole, tmp_path / "again.zip"))
    expect(picture).to_be_visible()
    expect(page.locator("h1")).to_have_text(headline)


@long
def test_pride_from_the_raw_zips_and_roads(real_data, served, new_tab):
    page, folder = new_tab(as_guest(served) + "/new"), real_data / "manhattan"
    four_clicks(
        page, sorted(folder.glob("uber*.zip")), "Road file", "GraphML", folder / "roads.graphml", LONG
    )
    card = choose_drop(page, "Sun 29 Jun")
    expect(card.locator("h3")).to_contain_text("5th Avenue")
    expect(card).to_contain_text("fewer than usual")
    visit(page, "Ask about a place")
    expect(search(page, "Christopher Street")).to_contain_text("Sunday 29 June 2014")
    assert upper_limit(answers(page)) < 1


@long
def test_pride_from_the_zone_file(real_data, served, new_tab):
    page, folder = new_tab(as_guest(served) + "/new"), real_data / "manhattan_zones"
    events, zones = folder / "yellow_hourly_2019-2020.parquet", folder / "taxi_zones.zip"
    four_clicks(page, events, "Zones or stations", "Zones (polygons)", zones, LONG)
    card = choose_drop(page, "Sun 30 Jun 2019")
    expect(card.locator("h3")).to_contain_text(re.compile("Union Sq|Penn Station|Flatiron|Village"))
    expect(card).to_contain_text("fewer than usual")
