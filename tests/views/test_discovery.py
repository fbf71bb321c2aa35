import json
import re
import shutil
from dataclasses import replace
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

import tloho_geo
from benchmarks.audit.figures import says_ratio
from tests.release.runs_2 import SAVED
from tests.views import several
from tests.views.maps import ask, painted, position, ready, settled
from tests.views.town import CROWD, HOSTILE, KINDS, ROUTE, WINDOW, town
from tloho_geo.baseline.span import Window
from tloho_geo.cli.scan_output import show_scan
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


def test_the_briefing_leads_with_items_of_every_kind_in_one_list(show):
    found = several.discovered(town())
    page = opened(show, found)
    card, rows = page.locator(".found .chosen"), page.locator(".list .row")
    expect(page.locator("h1")).to_have_text(found.briefing[0].title)
    expect(page.locator(".tg-lede")).to_contain_text("7 items: 4 local, 2 area-wide and 1 lasting")
    expect(rows.locator("strong")).to_have_text([each.place for each in found.briefing])
    for words in ("Wed 18 Jun", "+100%+80% to +120%", "18,000 observed, 9,000 expected · p = 0.002"):
        expect(rows.first).to_contain_text(words)

    rows.filter(has_text="Founders' Day").click()
    expect(card).to_contain_text("Usual for a holiday")
    expect(card.locator(".course .own").first).to_be_visible()
    expect(page.locator(".scope")).to_be_visible()
    expect(page.locator(".tg-pin")).to_have_count(0)

    rows.filter(has_text="town dock").click()
    expect(card).to_contain_text("A dead counter would look the same")
    expect(card).to_contain_text("70 before, 0 after")
    expect(card.locator(".course svg")).to_be_visible()
    expect(page.locator(".tg-chosen")).to_have_text("7")
    expect(page.locator("#citywide tr")).to_have_text([re.compile("Gap in the data")])
    expect(page.locator("#lasting")).to_have_count(0)


def test_the_timeline_the_map_and_the_list_select_each_other(show):
    page = opened(show, replace(several.discovered(), pages={WINDOW: "windows/first.html"}))
    card, picked = page.locator(".found .chosen"), page.locator(".mark.picked")
    expect(page.locator('[data-choose="3"]')).to_contain_text(HOSTILE)
    assert painted(page)["blue"] > 100

    page.mouse.click(*spot(page, 5))
    expect(page.locator(".tg-chosen")).to_have_text("5")
    expect(page.locator(".row[aria-current]")).to_contain_text("Sat 21 Jun, 12:00–18:00")
    expect(page.locator(".mark.kin")).to_have_count(2)
    expect(card).to_contain_text("BeganSat 21 Jun, 12:00 (between 11:30 and 13:30)")
    for part, count in ((".own", 6), (".doubt", 2), ("rect.unread", 1), ("a", 0)):
        expect(card.locator(part)).to_have_count(count)
    expect(card.locator(".own title").first).to_have_text("Sat 21 Jun, 12:00: 35 observed, 10 expected")
    card.get_by_role("button", name="Sat 14 Jun").click()
    expect(picked).to_have_attribute("data-mark", "4")

    page.get_by_role("button", name="Findings").click()
    settled(page)
    ready(page).click(position=position(page, ROUTE[0]))
    expect(picked).to_have_attribute("data-mark", "3")
    expect(card.get_by_role("link")).to_have_attribute("href", "windows/first.html#finding-1")

    page.locator(".timeline").press("End")
    expect(picked).to_have_attribute("data-mark", "6")
    page.keyboard.press("ArrowLeft")
    expect(picked).to_have_attribute("data-mark", "5")

    x, y = spot(page, 5)
    page.mouse.move(x - 40, y)
    page.mouse.down()
    page.mouse.move(x + 40, y)
    page.mouse.up()
    expect(page.locator(".list .rank")).to_have_text(["5", "7"])  # the closure goes on
    expect(page.locator(".list [role=status]")).to_have_text("2 of 7 items")
    assert ask(page, f"view.roads.layer.junctions[{ROUTE[0]}] === view.roads.layer.plain")
    page.get_by_role("button", name="All dates").click()
    page.get_by_label("From", exact=True).fill("2025-06-20")
    expect(page.locator(".mark")).to_have_count(3)

    page.set_viewport_size({"width": 375, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.emulate_media(media="print")
    expect(page.locator(".leading svg:visible")).to_have_count(7)


def test_a_closure_and_its_detour_are_one_item_whose_parts_keep_their_figures(show):
    found = several.discovered(town(ratios=dict.fromkeys(ROUTE, 0.2) | {ROUTE[0] - 1: 3.5}), weeks=1)
    page = opened(show, found)
    card = page.locator(".found .chosen")
    page.locator('[data-choose="3"]').click()
    expect(card.locator("header")).to_contain_text("80% fewer than usual, with more nearby")
    expect(card.locator(".parts b")).to_have_text(["−80%", "×3.5"])
    card.locator('[data-part="1"]').click()
    expect(card.locator(".own title").first).to_contain_text("35 observed")
    expect(card.locator('[data-part="1"]')).to_be_focused()


def test_with_nothing_found_it_says_what_would_have_been_seen_and_what_came_nearest(show, capsys, tmp_path):
    found = several.nothing_discovered()
    page = opened(show, found)
    show_scan(found, tmp_path)
    expect(page.locator("h1")).to_have_text("Nothing unusual")
    expect(page.locator(".misses .tag")).to_have_text(["Not a finding"] * 2)
    for text in (page.locator("main").inner_text(), capsys.readouterr().out):
        for words in (
            "40 events a day: a rise to about 100 (+150%) would have been seen, but no drop",
            "a rise to about 11,700 (+30%) or a drop to about 6,300 (−30%)",
            "These are not findings",
            HOSTILE,
            "31 observed, 17 expected; p = 0.02, but a closer look did not bear it out",
            "2,100 observed, 2,600 expected; p = 0.64\n",
        ):
            assert words in text


def test_the_terminal_leads_with_the_briefing(capsys, tmp_path):
    found = several.discovered(town())
    show_scan(found, tmp_path)
    text = capsys.readouterr().out
    listed = re.findall(r"(?m)^ ?\d+\. (.*)", text.partition("rows read")[0])
    assert listed == [each.title for each in found.briefing] and "(Founders' Day)" in listed[1]
    assert "18,000 observed, 9,000 expected; +100%, 90% interval +80% to +120%; p = 0.002" in text
    assert text.count("dead counter") == text.count("Usual for a holiday") == text.count("1 gap in") == 1


def test_a_named_holiday_does_not_send_the_reader_to_the_export(show):
    found = several.discovered(town(ratios={CROWD: 3.5}))
    doubt = "The window itself looks like a gap in the data (half empty). Check that the export is complete."
    found = replace(found, outcomes=tuple(replace(each, warnings=(doubt,)) for each in found.outcomes))
    found = replace(found, discovery=replace(found.discovery, holidays=((WINDOW.start.date(), "Flag Day"),)))
    page = opened(show, found)
    card = page.locator(".found .chosen")
    page.locator(".row", has_text="Sat 21 Jun").click()
    expect(card).to_contain_text("export")
    page.locator(".row", has_text="Flag Day").click()
    expect(card).not_to_contain_text("export")


@pytest.mark.parametrize("named", [False, True])
def test_a_nearly_empty_town_may_be_missing_rows_unless_it_is_a_holiday(named):
    found = several.discovered(town(ratios={}))
    (holiday, _), searched = found.discovery.periods[1], found.discovery
    empty = replace(holiday, figures=replace(holiday.figures, observed=900, ratio=0.1))
    searched = replace(searched, periods=((empty, 0),), holidays=searched.holidays * named)
    assert ("export" in scan_headline(replace(found, discovery=searched))) != named


def test_format_2_names_once_what_it_had_no_counts_for(show):
    page = opened(show, replace(several.format_2(town(ratios={})), outcomes=()))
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


@pytest.mark.parametrize("name", ["discover", "discover_places", "nightly_discover"])
def test_a_folder_of_format_2_shows_the_figures_that_it_saved(show, name, tmp_path):
    folder = shutil.copytree(SAVED / name, tmp_path / name)
    saved = json.loads((folder / "summary.json").read_bytes())
    page = opened(show, tloho_geo.load(folder).overview)
    rows, text = page.locator(".list .row"), page.locator("body").inner_text()
    expect(rows).to_have_count(len(saved["anomalies"]))
    for each in saved["anomalies"]:
        row = rows.filter(has_text=f"{each['observed']:,} observed, {each['expected']:,.0f} expected")
        assert says_ratio(row.locator(".number b").inner_text(), each["estimate"])
    assert all(each["text"] in text for each in (*saved["citywide"], *saved["lasting"]))
    assert "p-value" not in text and f"strength of {saved['search']['rise_threshold']:.1f}" in text


def test_the_dashboard_opens_on_a_finding_or_an_item_and_hears_of_a_choice(new_tab, tmp_path):
    (tmp_path / "page.html").write_text(scan_html(several.discovered(KINDS["zones"]()), framed=True), "utf-8")
    page = new_tab((tmp_path / "page.html").as_uri() + "#finding-4")  # its id in scan.csv
    expect(page.locator(".mark.picked")).to_have_attribute("data-mark", "6")
    page.locator('[data-choose="2"]').click()
    expect(page).to_have_url(re.compile("#item-2$"))
    page.reload()
    expect(page.locator(".mark.picked")).to_have_attribute("data-mark", "2")
    expect(page.get_by_role("button", name="Open full analysis")).to_have_count(0)
    page.locator('[data-choose="3"]').click()
    expect(page).to_have_url(re.compile("#finding-1$"))
    page.evaluate("addEventListener('tloho-open', (event) => (window.opened = event.detail))")
    page.get_by_role("button", name="Open full analysis").click()
    assert page.evaluate("window.opened") == 1


def test_two_thousand_items_are_small_and_all_within_reach(show):
    found = several.format_2(KINDS["crowded"](), weeks=10)
    assert len(found.briefing) == 2000 and len(scan_html(found)) < 500_000
    page = opened(show, found)
    expect(page.locator(".row")).to_have_count(40)
    page.locator(".timeline").press("End")
    expect(page.locator(".row[aria-current]")).to_have_attribute("data-choose", "2000")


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
    expect(page.locator("aside .tag", has_text="Already told")).to_have_count(1)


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
