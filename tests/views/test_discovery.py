import re
from dataclasses import replace
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.views import several
from tests.views.maps import ask, painted, position, ready, settled
from tests.views.town import CROWD, HOSTILE, KINDS, ROUTE, WINDOW, town
from tloho_geo.baseline.span import Window
from tloho_geo.findings.discovery import Dated
from tloho_geo.findings.nightly import Night, as_told
from tloho_geo.views.discovery_data import timing
from tloho_geo.views.scan import scan_headline, scan_html


def opened(show, found):
    page = show(scan_html(found))
    expect(page.locator("main[data-ready]")).to_be_visible()
    return page


def spot(page, number):
    box = page.locator(f'[data-mark="{number}"] rect').bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_the_timeline_the_map_and_the_lists_select_each_other(show):
    found = several.discovered()
    page = opened(show, replace(found, pages={WINDOW: "windows/first.html"}))
    card, picked = page.locator(".found .chosen"), page.locator(".mark.picked")
    expect(page.locator("h1")).to_have_text("3 bursts and 1 drop at 2 places")
    expect(page.locator('[data-way="down"] .row')).to_contain_text([HOSTILE])
    assert painted(page)["blue"] > 200

    page.mouse.click(*spot(page, 3))
    expect(page.locator(".tg-chosen")).to_have_text("3")
    expect(page.locator("details .row[aria-current]")).to_contain_text("Sat 21 Jun, 12:00–18:00")
    expect(page.locator("summary")).to_have_text("This place: 3 bursts")
    expect(page.locator(".mark.kin")).to_have_count(2)
    expect(card).to_contain_text("BeganSat 21 Jun, 12:00 (between 11:30 and 13:30)")
    for part, count in ((".own", 6), (".doubt", 2), ("rect.unread", 1), ("a", 0)):
        expect(card.locator(part)).to_have_count(count)
    expect(card.locator(".own title").first).to_have_text("Sat 21 Jun, 12:00: 35 seen, 10 usual")

    page.get_by_role("button", name="Findings").click()
    settled(page)
    ready(page).click(position=position(page, ROUTE[0]))
    expect(picked).to_have_attribute("data-mark", "1")
    expect(card.get_by_role("link")).to_have_attribute("href", "windows/first.html#finding-1")

    page.locator(".timeline").press("End")
    expect(picked).to_have_attribute("data-mark", "4")
    page.keyboard.press("ArrowLeft")
    expect(picked).to_have_attribute("data-mark", "3")

    x, y = spot(page, 3)
    page.mouse.move(x - 40, y)
    page.mouse.down()
    page.mouse.move(x + 40, y)
    page.mouse.up()
    expect(page.locator(".mark")).to_have_count(1)
    expect(page.locator('[data-way="down"]')).to_contain_text("None on these dates")
    assert ask(page, f"view.roads.layer.junctions[{ROUTE[0]}] === view.roads.layer.plain")
    page.get_by_role("button", name="All dates").click()
    page.get_by_label("From", exact=True).fill("2025-06-20")
    expect(page.locator(".mark")).to_have_count(2)

    page.set_viewport_size({"width": 375, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.emulate_media(media="print")
    expect(page.locator(".leading svg:visible")).to_have_count(2)


def test_what_is_no_finding_is_named_once_even_when_nothing_was_found(show):
    page = opened(show, replace(several.discovered(town(ratios={})), outcomes=()))
    expect(page.locator("h1")).to_have_text("1 lasting change")
    expect(page.locator(".timeline .period")).to_have_count(3)
    expect(page.locator(".timeline")).to_contain_text("City +100% from here on")
    text = page.locator("body").inner_text()
    for words in (
        "a public holiday",
        "Gap in",
        "Lasting citywide",
        "town dock",
        "town counter",
        "strength of 6.0",
    ):
        assert text.count(words) == 1, words
    page.get_by_role("button", name="Show on map").click()
    expect(page.locator(".tg-ring")).to_be_in_viewport()


def test_the_dashboard_opens_on_a_finding_and_hears_of_a_choice(new_tab, tmp_path):
    (tmp_path / "page.html").write_text(scan_html(several.discovered(KINDS["zones"]()), framed=True), "utf-8")
    page = new_tab((tmp_path / "page.html").as_uri() + "#finding-4")
    expect(page.locator(".mark.picked")).to_have_attribute("data-mark", "4")
    page.locator('[data-choose="1"]').click()
    expect(page).to_have_url(re.compile("#finding-1$"))
    page.evaluate("addEventListener('tloho-open', (event) => (window.opened = event.detail))")
    page.get_by_role("button", name="Open full analysis").click()
    assert page.evaluate("window.opened") == 1


def test_two_thousand_findings_are_small_and_all_within_reach(show):
    found = several.discovered(KINDS["crowded"](), weeks=10)
    assert len(found.episodes) == 2000 and len(scan_html(found)) < 500_000
    page = opened(show, found)
    expect(page.locator(".row")).to_have_count(40)
    page.locator(".timeline").press("End")
    expect(page.locator("details .row[aria-current]")).to_have_attribute("data-choose", "2000")


def one_night(findings):
    found = several.overview(findings, latest=True)
    return replace(found, outcomes=found.outcomes[-1:])


@pytest.mark.parametrize("make", [several.discovered, one_night])
def test_a_night_marks_what_was_told(show, make):
    found = make(town(ratios={CROWD: 3.5}))
    newest = found.episodes[-1]
    night = Night(WINDOW.start, WINDOW.end, (newest.span,), (as_told(newest, found.network.ids),))
    assert "earlier night" not in scan_headline(found)
    found = replace(found, night=night)
    assert "earlier night" in scan_headline(found)
    page = show(scan_html(found))
    if found.discovery:
        page.locator("summary").click()
    expect(page.locator("aside .tag")).to_have_text(["Already told"])


def test_findings_in_daily_data_begin_and_end_on_days():
    start, day = datetime(2021, 7, 29), timedelta(days=1)
    end = start + 4 * day
    dated = Dated(
        Window(start, end),
        1,
        Window(start, start),
        Window(end - day, end),
        None,
    )
    assert timing(dated, 1440) == ("Thu 29 Jul (to the day)", "Sun 1 Aug (between Sat 31 Jul and Sun 1 Aug)")
