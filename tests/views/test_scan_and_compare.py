import pytest
from playwright.sync_api import expect

from tests.runs.scan import week
from tests.views import several
from tests.views.maps import painted, ready, settled
from tests.views.town import HOSTILE, KINDS
from tloho_geo.findings.opinions import Opinion, Opinions
from tloho_geo.views.compare import compare_html
from tloho_geo.views.scan import batch_html, scan_html


def fits_a_phone(page):
    page.set_viewport_size({"width": 380, "height": 800})
    return page.evaluate("document.documentElement.scrollWidth") <= 380


def test_the_calendar_filters_the_findings_and_names_stay_text(show):
    page = show(scan_html(several.overview()))
    colours = painted(page)
    assert colours["blue"] > 200 and colours["orange"] > 50
    expect(page.locator("h1")).to_contain_text(HOSTILE)
    rows = page.locator("tr[data-choose]:visible")
    expect(rows).to_have_count(3)
    expect(rows.filter(has_text="Sat 14 Jun, 12:00 to Sun 15 Jun, 18:00")).to_have_count(1)
    for style in ("quiet", "failed"):
        expect(page.locator(f".month .{style}")).to_have_count(1)
    page.get_by_role("button", name="Thu 19 Jun").click()
    expect(rows).to_have_count(1)
    expect(rows).to_have_attribute("aria-current", "true")
    expect(page.locator(".tg-pin:visible")).to_have_count(1)
    page.locator("#chosen-day").click()
    page.get_by_role("button", name="Rises").click()
    expect(rows).to_have_count(2)
    assert fits_a_phone(page)


def test_a_finding_links_to_its_full_report(new_tab, tmp_path):
    page = new_tab(week.result().save(tmp_path).as_uri())
    change = page.locator("tr[data-choose] b").inner_text()
    page.get_by_role("link", name="Full report").click()
    expect(page.locator("#finding-1")).to_be_in_viewport()
    expect(page.locator("tr[data-choose] b").first).to_have_text(change)


def test_the_maps_of_a_comparison_move_together(show):
    page = show(compare_html(several.opinions()))
    expect(page.locator(".maps[data-linked] .tg-map[data-ready]")).to_have_count(3)
    assert all(painted(page.locator(".maps figure").nth(k))["blue"] > 100 for k in range(3))
    expect(page.locator("h1")).to_contain_text(f"Both methods find a drop at {HOSTILE}")
    expect(page.locator(".tg-warning").first).to_contain_text(f"BSCC failed: {HOSTILE}")
    expect(page.locator(".places tbody tr").first).to_contain_text("no interval")
    expect(page.locator(".profile path.line.fused-lasso")).to_have_count(1)
    centres = "async () => (await Promise.all(tloho.views)).map(({ map }) => map.getCenter().lat)"
    before = page.evaluate(centres)
    page.locator(".places tbody tr").nth(1).click()
    settled(page)
    after = page.evaluate(centres)
    assert after == pytest.approx([after[0]] * 3, abs=1e-4) and abs(after[0] - before[0]) > 1e-3
    assert fits_a_phone(page)


def test_pages_with_nothing_to_show_and_a_batch_draw_too(show):
    quiet = KINDS["quiet"]()
    for html, words in (
        (scan_html(several.overview(quiet, latest=True)), "Nothing unusual"),
        (compare_html(Opinions((Opinion("tloho", 0, quiet),))), "No method finds"),
    ):
        page = show(html)
        expect(ready(page)).to_be_visible()
        expect(page.locator("h1")).to_contain_text(words)
    study = dict.fromkeys(("title", "headline"), HOSTILE) | {
        "study": "a",
        "findings": 2,
        "warnings": [HOSTILE],
    }
    page = show(
        batch_html(
            [study | {"error": None, "network": {"attribution": HOSTILE}}, {"study": "b", "error": HOSTILE}]
        )
    )
    expect(page.get_by_role("link")).to_have_text(HOSTILE)


@pytest.mark.parametrize("kind", ["point", "docks", "unnamed", "antimeridian", "one junction", "crowded"])
def test_every_kind_of_findings_renders(kind):
    findings = KINDS[kind]()
    found, compared = several.overview(findings, top=5), Opinions((Opinion(findings.method, 1, findings),))
    assert scan_html(found).count("<tr data-choose") == min(len(found.episodes), 5)
    assert compare_html(compared).count("<tr data-choose") == min(len(findings.anomalies), 12)
