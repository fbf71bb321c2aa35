"""One figure on every page, answers, and what a reader must know to trust either."""

import re
from dataclasses import replace

import numpy as np
from playwright.sync_api import expect

from tests.views import several
from tests.views.maps import ask
from tests.views.town import CROWD, HOSTILE, ROUTE, WINDOW, hostile_town, places, town
from tloho_geo.findings import details
from tloho_geo.findings.pooled import by_site
from tloho_geo.screening.screen import Screen
from tloho_geo.support.flaws import Flaw
from tloho_geo.views import labels
from tloho_geo.views.answers import answers_html
from tloho_geo.views.compare import compare_html
from tloho_geo.views.courses import minutes
from tloho_geo.views.figure import figure_png
from tloho_geo.views.report import report_html
from tloho_geo.views.scan import scan_html


def words(html):
    return " ".join(re.sub(r"(?s)<(script|style)>.*?</\1>|<[^>]*>", " ", html).split())


def every_page(found):
    overviews = (
        replace(make(found), answers=found.answers) for make in (several.overview, several.discovered)
    )
    return [report_html(found), compare_html(several.opinions(found)), *map(scan_html, overviews)]


def test_every_page_shows_the_estimate_and_never_the_counted_ratio():
    found = replace(town(ratios={CROWD: 2.8}), fit=town(ratios={CROWD: 2.2}).fit)
    (anomaly,) = found.anomalies
    figure = labels.change(anomaly)
    assert round(anomaly.ratio, 1) == 2.8 and 2.1 < anomaly.estimate < 2.7
    pages = list(map(words, every_page(found)))
    assert all(f"{figure} {labels.limits(anomaly)}" in page for page in pages[:3])
    assert all(f"{figure[1:]} more" in page and not re.search(r"180%|×2\.8", page) for page in pages)


def test_every_report_gives_the_answers_and_what_the_geocoder_matched(show):
    found = several.asked(town())
    found = replace(found, network=replace(found.network, matched="Springfield, Ohio"))
    for page in map(words, every_page(found)):
        assert all(each.text in page for each in found.answers) and "Springfield, Ohio" in page
    found = several.asked(hostile_town())
    route, row = show(answers_html(found.answers, found)).locator(".answer").all()
    expect(route).to_contain_text(f"{HOSTILE} route Fewer than usual")
    expect(route).to_contain_text("72 seen, 360 usual")
    expect(route.locator(".course .own")).to_have_count(6)
    expect(row.locator(".plot rect")).to_have_count(7)


def test_a_flaw_shows_on_the_finding_that_it_could_explain_and_on_no_other(show):
    found, sentence = town(), f"100 rows are repeats. {HOSTILE}"
    flaw = Flaw("repeats", sentence, (minutes(WINDOW.start) + 5,), (100,), (CROWD,))
    found = replace(found, events=replace(found.events, flaws=(flaw,), warnings=["Some days are thin."]))
    for html in every_page(found):
        page = show(html)
        rows = page.locator(":is(tr, .row)[data-choose]")
        expect(rows.filter(has_text="−80%")).not_to_contain_text("repeats")
        expect(rows.filter(has_text="×3.5").first.locator(".flaw")).to_have_text(
            f"May be a flaw in the data. {sentence}"
        )
        expect(page.locator(".tg-head")).to_contain_text("Some days are thin.")
    expect(page.locator(".mark.flawed")).to_have_count(3)


def test_a_place_out_of_service_has_no_reading_rather_than_none(show):
    found = town(network=places("stations"))
    unread = np.zeros(found.comparison.counts.shape, bool)
    unread[0, 5] = unread[2, ROUTE] = True
    counts = found.comparison.counts * ~unread
    found = replace(found, comparison=replace(found.comparison, counts=counts, unread=unread))
    page = show(report_html(found))
    expect(page.locator(".tg-legend")).to_contain_text("no reading")
    ask(page, "view.openJunction(5)")
    expect(page.locator(".tg-card .tg-summary")).to_have_text(re.compile(r"^Ward 5No reading\D*$"))
    expect(page.locator("#finding-1 rect.unread")).to_have_text("10 May: no reading")
    assert figure_png(found, dpi=30).startswith(b"\x89PNG")


def test_pooling_is_told_only_where_it_happened(show, monkeypatch):
    plain, node_of = town(ratios={}), np.maximum(np.arange(144) - 11, 0)
    assert "screen" not in words(report_html(plain))
    whole = replace(plain, screen=Screen((), None))
    assert "screen found no" in words(report_html(whole)) and "district" not in words(report_html(whole))
    monkeypatch.setattr(details, "FITTED_WHOLE", 100)
    pooled = replace(whole, fit=by_site(plain.fit, node_of))
    assert "whole districts" in words(compare_html(several.opinions(pooled)))
    page = show(report_html(pooled))
    expect(page.locator("aside")).to_contain_text("one estimate for each district")
    for junction, text in ((3, "district of 12 junctions"), (50, "together with its neighbours")):
        ask(page, f"view.openJunction({junction})")
        expect(page.locator(".tg-card")).to_contain_text(text)
