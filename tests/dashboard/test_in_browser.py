"""The dashboard as a user meets it: a real server on loopback, and Chromium."""

import os
import re
import socket
import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.views.maps import ask, painted, position, ready, settled
from tests.views.town import HOSTILE, as_result, hostile_town, town
from tloho_geo.dashboard.launch import UPLOAD_MEGABYTES
from tloho_geo.simulated import Planted, district, make_city, make_events
from tloho_geo.simulated.graphml import write_graphml

CHECKOUT = Path(__file__).parents[2]
FILE_NAME = "![a](hacked) __b__ {{7}} `c` $d$ & e.csv"


@contextmanager
def serving(folder, *command):
    """Runs a command that ends in its port flag, with an empty cache."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    environment = os.environ | {"TLOHO_GEO_CACHE": str(folder / "cache"), "PYTHONUNBUFFERED": "1"}
    log = folder / "server.log"
    with log.open("w") as file:
        server = subprocess.Popen(
            [sys.executable, "-m", *command, str(port)], cwd=folder, env=environment, stdout=file, stderr=file
        )
    try:
        deadline = time.monotonic() + 60
        while "URL" not in log.read_text():
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        assert f"started on 127.0.0.1:{port}" in log.read_text()
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()
    assert "Traceback" not in log.read_text()


@pytest.fixture(scope="module")
def app(browser, tmp_path_factory):
    command = ("streamlit", "run", CHECKOUT / "app.py", "--server.headless=true", "--server.port")
    with serving(tmp_path_factory.mktemp("app"), *command) as url:
        yield url


@pytest.fixture(scope="module")
def saved(browser, tmp_path_factory):
    """`tloho-geo dashboard DIR`, on a run in which every name is hostile."""
    folder = tmp_path_factory.mktemp("saved")
    as_result(hostile_town()).save(folder / "run")
    with serving(folder, "tloho_geo", "dashboard", "run", "--no-browser", "--port") as url:
        yield url


def explorer(page):
    return page.frame_locator('iframe[title="Map and findings"]')


def visit(page, name):
    page.get_by_role("link", name=name).click()


def upload(page, label, path):
    page.get_by_test_id("stFileUploader").filter(has_text=label).locator("input").set_input_files(path)


def enter(page, label, text):
    field = page.get_by_role("textbox", name=label, exact=True)
    field.fill(text)
    field.press("Enter")


def download(page, label, folder):
    button = page.get_by_role("button", name=label)
    if not button.is_visible():
        page.get_by_role("button", name="Download").click()
    with page.expect_download() as started:
        button.click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def test_the_very_first_visit_shows_the_city_and_then_the_demo(app, new_tab):
    page = new_tab(app)
    expect(page.locator(".tg-progress")).to_be_visible()
    assert painted(page.frame_locator("iframe"))["grey"] > 5000
    expect(page.locator("h1")).to_contain_text("usual", timeout=240_000)
    expect(page.locator(".tg-badge")).to_have_text("Simulated data")
    colours = painted(explorer(page))
    assert colours["blue"] > 200 and colours["orange"] > 200


def test_from_upload_to_the_downloaded_report(app, new_tab, tmp_path):
    city = make_city(200)
    crowd = district(city.network, 50, 12)
    planted = Planted("crowd", crowd, datetime(2025, 2, 8), datetime(2025, 2, 9), 5.0)
    events = make_events(city, "2025-01-06", 42, per_day=1500, planted=[planted])
    events.loc[:6, "lat"] = np.nan
    events.rename(columns={"time": HOSTILE}).to_csv(tmp_path / FILE_NAME, index=False)
    names = np.array([f"{HOSTILE} {name}" for name in city.network.names], dtype=object)
    write_graphml(replace(city.network, names=names), tmp_path / "roads.graphml")

    other, page = new_tab(app), new_tab(app)
    visit(page, "New analysis")
    expect(page.get_by_text(f"{UPLOAD_MEGABYTES / 1000:g}GB per file")).to_be_visible()
    upload(page, "Event files", tmp_path / FILE_NAME)
    expect(page.locator(".tg-inspection")).to_contain_text(HOSTILE)
    expect(page.locator(".tg-inspection tr", has_text="Left out")).to_contain_text("7")
    page.get_by_text("Correct the columns").click()
    page.get_by_role("combobox", name="Latitude or Y").click()
    page.get_by_role("option", name=HOSTILE).click()
    expect(page.get_by_role("button", name="Run", exact=True)).to_be_disabled()
    expect(page.get_by_role("alert").first).to_be_visible()
    page.get_by_role("combobox", name="Latitude or Y").click()
    page.get_by_role("option", name="lat", exact=True).click()
    page.locator('[aria-roledescription="bar"][aria-label*="2025-02-08"]').click()
    expect(page.get_by_text("Saturday 8 February 2025")).to_be_visible()

    page.get_by_text("Road file", exact=True).click()
    enter(page, "Or a road file on this computer", str(tmp_path / "**missing**.graphml"))
    enter(page, "Title of the report", HOSTILE)
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator(".tg-error")).to_contain_text("**missing**.graphml")
    visit(page, "Open a saved run")
    expect(page.locator("h1")).to_have_text("Open a saved run")
    visit(page, "New analysis")
    expect(page.get_by_text(f"earlier upload: {FILE_NAME}")).to_be_visible()
    expect(page.get_by_text("Saturday 8 February 2025")).to_be_visible()
    enter(page, "Or a road file on this computer", "")
    expect(page.get_by_text("First give the roads")).to_be_visible()
    upload(page, "GraphML", tmp_path / "roads.graphml")
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator("h1")).to_contain_text("times the usual", timeout=240_000)
    expect(page.locator(".tg-eyebrow")).to_contain_text(HOSTILE)

    frame = explorer(page)
    frame.locator('tr[data-choose="1"]').click()
    settled(frame)
    assert painted(frame)["orange"] > 500
    ask(frame, "view.map.getPane('markerPane').remove()")  # the pin may stand on the junction
    ready(frame).click(position=position(frame, int(crowd[0])))
    expect(frame.locator(".tg-card")).to_contain_text("finding 1")
    expect(frame.locator(".tg-posterior circle")).to_have_count(20)

    study = tomllib.loads(download(page, "Study file", tmp_path).read_text(encoding="utf-8"))
    assert (study["events"], study["network"], study["y_col"]) == ([FILE_NAME], "roads.graphml", "lat")
    report = new_tab(download(page, "Report", tmp_path).as_uri())
    expect(report.locator("h1")).to_have_text(page.locator("h1").inner_text())
    assert painted(report)["orange"] > 500

    other.bring_to_front()
    visit(other, "Diagnostics")
    expect(other.locator("h1")).to_contain_text("trusted")
    expect(other.locator(".tg-eyebrow")).to_contain_text("Simulated city")
    visit(other, "New analysis")
    expect(other.get_by_text("First give events")).to_be_visible()


def test_the_rule_changes_findings_and_the_map_never_reruns_anything(saved, new_tab):
    page, sent = new_tab("about:blank"), []
    page.on("websocket", lambda link: link.on("framesent", lambda frame: sent.append(frame)))
    page.goto(saved)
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


def test_opening_a_folder_and_showing_tiles(saved, new_tab, tmp_path):
    quiet = town(ratios={})
    as_result(replace(quiet, network=replace(quiet.network, attribution="A test grid"))).save(
        tmp_path / "quiet"
    )
    page = new_tab(saved)
    visit(page, "Open a saved run")
    enter(page, "Results folder on this computer", str(tmp_path / FILE_NAME))
    expect(page.get_by_role("alert")).to_contain_text(f"{FILE_NAME} is not a folder")
    enter(page, "Results folder on this computer", f'"{tmp_path / "quiet"}"')
    expect(page.locator("h1")).to_have_text("Nothing unusual")
    picture = download(page, "Figure", tmp_path).read_bytes()
    assert picture.startswith(b"\x89PNG")
    page.keyboard.press("Escape")
    # Answered inside the browser, with any picture.
    page.route(re.compile(r"tile\.openstreetmap\.org"), lambda route: route.fulfill(body=picture))
    explorer(page).get_by_role("button", name="Tiles").click()
    expect(explorer(page).locator(".leaflet-tile-loaded").first).to_be_attached()


def test_a_guest_is_offered_no_paths_but_can_bring_a_run(saved, new_tab, tmp_path):
    page = new_tab(saved.replace("127.0.0.1", "guest.localhost"))
    assert tomllib.loads(download(page, "Study file", tmp_path).read_text())["events"] == ["events.csv"]
    run = download(page, "Whole run", tmp_path)
    page.keyboard.press("Escape")
    visit(page, "New analysis")
    page.get_by_text("Road file", exact=True).click()
    expect(page.get_by_text("First give events")).to_be_visible()
    expect(page.get_by_test_id("stFileUploader")).to_have_count(2)
    assert page.get_by_text("on this computer").count() == 0
    visit(page, "Open a saved run")
    upload(page, "A downloaded run", run)
    assert page.get_by_text("on this computer").count() == 0
    page.get_by_role("button", name="Open upload").click()
    expect(page.locator("h1")).to_contain_text("fewer than usual")
