"""The dashboard as a user meets it: a real server on loopback, and Chromium."""

import re
import tomllib
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

from tests.dashboard.driving import (
    SLOW,
    as_guest,
    download,
    enter,
    explorer,
    press,
    serving,
    timeline,
    upload,
    visit,
)
from tests.views.maps import painted, ready, settled
from tests.views.town import HOSTILE, as_result, town
from tloho_geo.dashboard.launch import UPLOAD_MEGABYTES
from tloho_geo.simulated import Planted, district, make_city, make_events
from tloho_geo.simulated.graphml import write_graphml

CHECKOUT = Path(__file__).parents[2]
FILE_NAME = "![a](hacked) __b__ {{7}} `c` $d$ & e.csv"


def write_inputs(folder):
    city = make_city(200)
    planted = Planted(
        "crowd", district(city.network, 50, 12), datetime(2025, 2, 8), datetime(2025, 2, 9), 5.0
    )
    events = make_events(city, "2025-01-06", 42, per_day=1500, planted=[planted])
    events.loc[:6, "lat"] = np.nan
    events = events.rename(columns={"time": HOSTILE})
    events[::2].to_csv(folder / FILE_NAME, index=False)
    events[1::2].to_csv(folder / "rest.csv", index=False)
    names = np.array([f"{HOSTILE} {name}" for name in city.network.names], dtype=object)
    write_graphml(replace(city.network, names=names), folder / "roads.graphml")


def type_day(page, digits):
    page.get_by_test_id("stDateInput").get_by_role("spinbutton").first.click()
    page.keyboard.type(digits)
    page.keyboard.press("Escape")
    page.get_by_text("Click a bar").click()


def test_a_guests_day_from_upload_to_a_restart_of_the_server(served, folder, browser, new_tab, tmp_path):
    write_inputs(tmp_path)
    page, held = new_tab(as_guest(served) + "/new"), []
    expect(page.get_by_text(f"{UPLOAD_MEGABYTES / 1000:g}GB per file")).to_be_visible()
    upload(page, "Event files", tmp_path / FILE_NAME)
    expect(page.locator(".tg-inspection")).to_contain_text(HOSTILE)
    page.get_by_text("Road file", exact=True).click()
    upload(page, "GraphML", tmp_path / "roads.graphml")
    expect(page.get_by_role("button", name="Find what was unusual")).to_be_enabled()
    assert page.get_by_text("on this computer").count() == 0

    page.get_by_text("I know the day").click()
    bar = page.locator('[aria-roledescription="bar"][aria-label*="2025-02-08"]')
    bar.click()
    expect(page.get_by_text("Saturday 8 February 2025")).to_be_visible()
    type_day(page, "20260203")
    expect(page.get_by_role("alert")).to_contain_text("2026-02-03 cannot be analysed")
    expect(page.get_by_role("button", name="Analyse this window")).to_be_disabled()
    bar.click()
    expect(page.get_by_text("Saturday 8 February 2025")).to_be_visible()
    with page.expect_request("**/upload_file/**"):  # held back, so that the press overtakes it
        page.route("**/upload_file/**", lambda route: held.append(route), times=1)
        upload(page, "Event files", tmp_path / "rest.csv")
    press(page, "Analyse this window")
    expect(page.locator("body.tg-held")).to_have_count(1)
    held[0].continue_()
    expect(page.locator("h1")).to_contain_text("times the usual", timeout=SLOW)
    expect(page.locator(".tg-eyebrow b")).to_have_text("Activity by street")
    headline = page.locator("h1").inner_text()

    press(page, "Day after")
    expect(page.locator(".tg-eyebrow")).to_contain_text("Sunday 9 February", timeout=SLOW)
    page.reload()
    expect(page.locator(".tg-eyebrow")).to_contain_text("Sunday 9 February")
    page.go_back()
    expect(page.locator("h1")).to_have_text(headline)
    explorer(page).locator('tr[data-choose="1"]').click()
    expect(page).to_have_url(re.compile(r"run=\w{12}#finding-1$"))
    address = page.url
    study = download(page, "Study file", tmp_path)
    settings = tomllib.loads(study.read_text(encoding="utf-8"))
    assert study.name == "activity-by-street-2025-02-08-study.toml"
    assert (settings["events"], settings["network"]) == ([FILE_NAME, "rest.csv"], "roads.graphml")

    press(page, "Edit and run again")
    expect(page.get_by_text("Saturday 8 February 2025")).to_be_visible()
    expect(page.locator(".tg-inspection tr", has_text="Left out")).to_contain_text("7")
    page.get_by_role("button", name="Remove").first.click()
    expect(page.locator(".tg-file")).to_have_text(["rest.csv", "roads.graphml"])

    stranger = browser.new_page()
    stranger.goto(address)
    expect(stranger.locator("h1")).to_have_text("This run is not in your workspace")
    visit(stranger, "Your runs")
    expect(stranger.get_by_text("There are none yet")).to_be_visible()
    stranger.close()

    command = ("streamlit", "run", CHECKOUT / "app.py", "--server.headless=true", "--server.port")
    with serving(folder, *command) as restarted:
        page = new_tab(address.replace(as_guest(served), as_guest(restarted)))
        expect(page.locator("h1")).to_have_text(headline)
        expect(explorer(page).locator('tr[data-choose="1"]')).to_have_attribute("aria-current", "true")
        press(page, "Other hours")  # which needs the upload that was removed from the form
        page.get_by_test_id("stTimeInput").get_by_role("spinbutton").first.click()
        page.keyboard.type("1200")
        press(page, "Show these hours")
        expect(page.locator(".tg-eyebrow")).to_contain_text("8 February 2025, 12:00–24:00", timeout=SLOW)
        page.goto(restarted)
        page.get_by_role("link", name="see a simulated city").click()
        expect(page.locator(".tg-badge")).to_have_text("Simulated data", timeout=SLOW)
        colours = painted(timeline(page))
        assert colours["blue"] > 200 and colours["orange"] > 200
        page.close()


def test_the_rule_changes_findings_and_the_map_never_reruns_anything(served, new_tab):
    page, sent = new_tab("about:blank"), []
    page.on("websocket", lambda link: link.on("framesent", lambda frame: sent.append(frame)))
    page.goto(served)
    frame = explorer(page)
    expect(frame.locator("tr[data-choose]")).to_have_count(2)
    expect(page.get_by_role("alert")).to_contain_text(HOSTILE)
    settled(frame)
    before = len(sent)
    frame.locator('tr[data-choose="2"]').click()
    expect(frame.locator("#finding-2")).to_be_visible()
    expect(frame.locator("#finding-1")).to_be_hidden()
    frame.get_by_label("Map layer").select_option("Probability")
    settled(frame)
    ready(frame).drag_to(
        ready(frame), source_position={"x": 90, "y": 200}, target_position={"x": 200, "y": 250}
    )
    frame.get_by_role("button", name="Zoom in").click()
    zoom = settled(frame)
    assert len(sent) == before > 0

    page.get_by_role("slider", name="Credible level").press("ArrowRight")
    expect(page.locator("h1")).to_contain_text("95% interval")
    expect(frame.locator("thead")).to_contain_text("95% interval")
    expect(frame.locator("#finding-2")).to_be_visible()
    expect(frame.get_by_label("Map layer")).to_have_value("Probability")
    assert settled(frame) == zoom
    page.get_by_role("slider", name="Minimum effect").press("End")
    expect(frame.locator("tr[data-choose='2']")).to_have_count(0)
    visit(page, "Diagnostics")
    expect(page.frame_locator("iframe").locator("#traces .plot").first).to_be_visible()
    visit(page, "Findings")
    expect(frame.locator("aside")).to_contain_text("Citywide")
    expect(frame.locator("tr[data-choose='2']")).to_have_count(0)

    page.set_viewport_size({"width": 375, "height": 740})
    page.emulate_media(color_scheme="dark")
    page.reload()
    for surface in (page.get_by_test_id("stApp"), frame.locator("body")):
        expect(surface).to_have_css("background-color", "rgb(18, 23, 29)")
    menu, headline = (page.locator(part).bounding_box() for part in (".st-key-menu", "h1"))
    assert menu["y"] + menu["height"] < min(headline["y"], 150) and menu["x"] + menu["width"] <= 375


def test_a_folder_is_opened_downloaded_by_keyboard_renamed_and_forgotten(served, new_tab, tmp_path):
    quiet = town(ratios={})
    as_result(replace(quiet, network=replace(quiet.network, attribution="A test grid"))).save(
        tmp_path / "quiet"
    )
    page = new_tab(served + "/runs")
    press(page, "Open folder")
    expect(page.get_by_role("alert")).to_contain_text("path of a results folder first")
    enter(page, "Results folder on this computer", str(tmp_path / FILE_NAME))
    expect(page.get_by_role("alert")).to_contain_text(f"{FILE_NAME} is not a folder")
    enter(page, "Results folder on this computer", f'"{tmp_path / "quiet"}"')
    expect(page.locator("h1")).to_have_text("Nothing unusual")

    page.get_by_role("button", name="Download").press("Enter")
    expect(page.get_by_role("button", name="Figure")).to_be_visible()
    with page.expect_download() as started:
        for key in ("Tab", "Tab", "Enter"):
            page.keyboard.press(key)
    picture = Path(started.value.path()).read_bytes()
    assert picture.startswith(b"\x89PNG")
    page.keyboard.press("Escape")
    # Answered inside the browser, with any picture.
    page.route(re.compile(r"tile\.openstreetmap\.org"), lambda route: route.fulfill(body=picture))
    explorer(page).get_by_role("button", name="Tiles").click()
    expect(explorer(page).locator(".leaflet-tile-loaded").first).to_be_attached()

    visit(page, "Your runs")
    page.get_by_role("button", name="Rename").first.click()
    enter(page, "Name", HOSTILE)
    expect(page.locator(".tg-run b").first).to_have_text(HOSTILE)
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Delete").first.click()
    press(page, "Delete this run")
    expect(page.locator(".tg-run", has_text="Nothing unusual")).to_have_count(0)
    assert (tmp_path / "quiet/report.html").exists()
