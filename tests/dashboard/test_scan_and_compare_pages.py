import io
import re
import shutil
import zipfile
from dataclasses import replace
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from tests import town
from tests.dashboard.driving import SLOW, as_guest, download, enter, explorer, press, timeline, upload, visit
from tests.runs.scan import week
from tests.views.maps import painted
from tests.views.town import HOSTILE, as_result
from tests.views.town import town as grid_town
from tloho_geo import scan
from tloho_geo.dashboard import files
from tloho_geo.simulated import Planted, district, make_events


@pytest.fixture(scope="module")
def scanned(folder):
    """A parade on one day, and a crowd the day before."""
    city, eve = town.city(), timedelta(days=1)
    planted = [
        Planted("parade", town.parade(), town.START, town.END, 0.1),
        Planted("crowd", district(city.network, 50, 12), town.START - eve, town.END - eve, 5.0),
    ]
    events = make_events(city, town.FIRST_DAY.date(), 63, per_day=3000, planted=planted, seed=2)
    events.to_csv(folder / "events.csv", index=False)
    inputs = replace(city.network, names=HOSTILE + " " + city.network.names), folder / "events.csv"
    options = {"hours": "12-18", "title": HOSTILE, "workers": 1} | week.QUICK
    return scan(*inputs, week.DAY - eve, week.DAY, out=folder / "scan", **options)


def leave_out(page, *methods):
    for name in methods:
        page.get_by_text(name, exact=True).click()
    page.get_by_role("button", name="Compare", exact=True).click()


def test_from_a_scan_to_a_finding_to_second_opinions_and_a_new_scan(
    served, scanned, folder, new_tab, tmp_path
):
    page = new_tab(served + "/runs")
    enter(page, "Results folder on this computer", str(folder / "scan"))
    assert painted(timeline(page))["blue"] > 100
    expect(page.locator("h1")).to_contain_text(HOSTILE)
    second = timeline(page).locator('tr[data-choose="2"]')
    change = second.locator(".number b").inner_text()
    second.get_by_role("button", name="Open full analysis").click()
    expect(explorer(page).locator('tr[aria-current="true"] .number b')).to_have_text(change, timeout=SLOW)
    page.go_back()
    expect(second).to_have_attribute("aria-current", "true")
    page.go_forward()

    visit(page, "Compare methods")
    leave_out(page, "Fused horseshoe", "BayesMSG", "BSCC")
    expect(page.locator("h1")).to_contain_text("Both methods find a", timeout=SLOW)
    assert painted(page.frame_locator('iframe[title="The methods side by side"]'))["grey"] > 100
    assert "findings-fused-lasso.npz" in zipfile.ZipFile(download(page, "Whole run", tmp_path)).namelist()

    visit(page, "Scan")
    enter(page, "Hours", "noon")
    page.get_by_role("button", name="Scan", exact=True).click()
    expect(page.locator(".tg-error")).to_contain_text("“Hours” 'noon' is not a block of hours")
    enter(page, "Hours", "13-17")
    expect(page.locator(".tg-error")).to_have_count(0)
    visit(page, "Diagnostics")
    expect(page.locator("h1")).to_contain_text("trusted")
    visit(page, "Scan")
    expect(page.get_by_role("textbox", name="Hours")).to_have_value("13-17")
    page.get_by_role("button", name="Scan", exact=True).click()
    expect(page.locator(".tg-lede")).to_contain_text("in 28 windows", timeout=SLOW)


def test_a_batch_downloads_whole(scanned, folder, tmp_path):
    for name in ("north", "south"):
        shutil.copytree(folder / "scan", tmp_path / name)
    (tmp_path / "report.html").write_text("The index")
    whole = files.of_scans({"north": scanned, "south": scanned}, "south", tmp_path, "Both", None)[-1]
    names = zipfile.ZipFile(io.BytesIO(whole.make())).namelist()
    pages = {f"north/{page}" for page in scanned.overview.pages.values()}
    assert whole.name == "both-2025-04-04-to-2025-04-05-scan.zip"
    assert {"report.html", "south/report.html", "south/scan.json", *pages} < set(names)


def test_a_guest_brings_runs_and_no_path_in_them_is_read(served, scanned, folder, new_tab, tmp_path):
    page, private = new_tab(as_guest(served) + "/runs"), tmp_path / "private.csv"
    private.write_text("salary\n1\n")
    run = as_result(grid_town(), events=private, method="bscc", covariates=private, **week.QUICK)
    upload(
        page,
        "zipped results folder",
        shutil.make_archive(tmp_path / "run", "zip", run.save(tmp_path / "run").parent),
    )
    expect(page.locator("h1")).to_contain_text("Row 3")
    expect(page.get_by_role("button", name="Download")).to_be_visible()
    expect(page.get_by_role("button", name="Day after")).to_have_count(0)
    visit(page, "Compare methods")
    leave_out(page, "T-LoHo", "BSCC", "Fused horseshoe", "BayesMSG")
    expect(page.locator("h1")).to_contain_text("The one method finds", timeout=SLOW)
    visit(page, "Scan")
    expect(page.get_by_role("alert")).to_contain_text("came without its events")
    press(page, "Edit and run again")
    expect(page.get_by_text("First give the events")).to_be_visible()
    expect(page.locator(".tg-file")).to_have_count(0)

    visit(page, "Your runs")
    upload(page, "zipped results folder", shutil.make_archive(tmp_path / "scan", "zip", folder / "scan"))
    expect(timeline(page).locator("tr[data-choose]")).to_have_count(len(scanned.overview.listed))
    whole = zipfile.ZipFile(download(page, "Whole run", tmp_path))
    links = re.findall(r'href="(windows/[^#]+)', whole.read("report.html").decode())
    assert (
        links and set(links) < set(whole.namelist()) and str(folder) not in whole.read("study.toml").decode()
    )
