import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from tests import town
from tests.dashboard.test_in_browser import enter, explorer, serving, upload, visit
from tests.runs.scan import week
from tests.views.maps import painted
from tests.views.town import HOSTILE, as_result
from tests.views.town import town as grid_town
from tloho_geo import compare, scan
from tloho_geo.support.storage import cache_folder

SLOW = 180_000  # milliseconds, for a step that may compile a sampler


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboard")
    (folder / "cache").mkdir()
    (folder / "cache/kernels").symlink_to(cache_folder("kernels"))
    network = town.city().network
    hostile = replace(network, names=HOSTILE + " " + network.names)
    inputs = hostile, town.write(folder)[1]
    scan(*inputs, week.DAY, week.DAY, hours="12-18", title=HOSTILE, out=folder / "scan", **week.QUICK)
    compare(*inputs, town.START, town.END, methods="tloho", **week.QUICK).save(folder / "compare")
    return folder


@pytest.fixture(scope="module")
def server(browser, folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TLOHO_GEO_THREADS", "1")  # starting workers would take longer than the scan
        with serving(folder, "tloho_geo", "dashboard", "scan", "--no-browser", "--port") as url:
            yield url


def at_saved_runs(page):
    expect(page.get_by_role("button", name="Open full analysis")).to_be_visible()
    visit(page, "Open a saved run")
    return page


def test_from_a_scan_to_a_finding_to_second_opinions_and_a_new_scan(server, new_tab):
    page = new_tab(server)
    overview = page.frame_locator('iframe[title="Calendar, map and findings"]')
    assert painted(overview)["blue"] > 100
    expect(page.locator("h1")).to_contain_text(HOSTILE)
    figures = overview.locator("tr[data-choose] .number").first.inner_text()
    page.get_by_role("button", name="Open full analysis").click()
    expect(explorer(page).locator("tr[data-choose] .number").first).to_have_text(
        figures, use_inner_text=True, timeout=SLOW
    )

    visit(page, "Compare methods")
    for name in ("Fused horseshoe", "BayesMSG", "BSCC"):
        page.get_by_text(name, exact=True).click()
    page.get_by_role("button", name="Compare", exact=True).click()
    expect(page.locator("h1")).to_contain_text("Both methods find a drop", timeout=SLOW)
    assert painted(page.frame_locator('iframe[title="The methods side by side"]'))["blue"] > 100

    visit(page, "Scan")
    page.get_by_role("button", name="Close scan").click()
    page.get_by_role("textbox", name="Hours").fill("noon")
    page.get_by_role("button", name="Scan", exact=True).click()
    expect(page.locator(".tg-error")).to_contain_text("“Hours” 'noon' is not a block of hours")
    page.get_by_role("textbox", name="Hours").fill("12-18")
    page.get_by_role("button", name="Scan", exact=True).click()
    expect(page.locator(".tg-lede")).to_contain_text("in 28 windows", timeout=SLOW)


def test_a_saved_comparison_opens(server, folder, new_tab):
    page = at_saved_runs(new_tab(server))
    enter(page, "Results folder on this computer", str(folder / "compare"))
    expect(page.locator("h1")).to_contain_text("The one method finds a drop")


def test_a_guest_uploads_a_scan_and_no_path_in_an_upload_is_read(server, folder, new_tab, tmp_path):
    page = at_saved_runs(new_tab(server.replace("127.0.0.1", "guest.localhost")))
    private = tmp_path / "private.csv"
    private.write_text("salary\n1\n")
    as_result(grid_town(), method="bscc", covariates=private, **week.QUICK).save(tmp_path / "run")
    upload(page, "zipped results folder", shutil.make_archive(tmp_path / "run", "zip", tmp_path / "run"))
    page.get_by_role("button", name="Open upload").click()
    expect(page.locator("h1")).to_contain_text("Row 3")
    visit(page, "Scan")
    page.get_by_role("button", name="Close scan").click()
    expect(page.get_by_text("Long scans belong on the command line")).to_be_visible()
    expect(page.get_by_role("textbox", name="Hours")).to_have_count(0)
    visit(page, "Compare methods")
    for name in ("T-LoHo", "Sparse fused lasso", "Fused horseshoe", "BayesMSG"):
        page.get_by_text(name, exact=True).click()
    page.get_by_role("button", name="Compare", exact=True).click()
    expect(page.locator("h1")).to_contain_text("The one method finds", timeout=SLOW)

    visit(page, "Open a saved run")
    upload(page, "zipped results folder", shutil.make_archive(tmp_path / "scan", "zip", folder / "scan"))
    expect(page.get_by_text("Using the earlier upload")).to_have_count(0)
    page.get_by_role("button", name="Open upload").click()
    expect(page.get_by_role("button", name="Open full analysis")).to_be_visible()
