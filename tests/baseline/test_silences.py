"""Runs of zeros: chance, a gap in the feed, a dead counter or a closure."""

import numpy as np
import pytest

from tests.baseline.panels import drawn, fit
from tloho_geo.baseline.kernels.cells import MASKED
from tloho_geo.baseline.rows import Rows


def test_a_dry_spell_is_no_gap_and_stays_in_the_baseline():
    rng = np.random.default_rng(0)
    counts = drawn(np.full((20, 700), 0.02)) * rng.geometric(0.2, (20, 700))
    counts[:, 300:312] = 0
    baseline = fit(counts)
    assert not baseline.gaps and (baseline.sites.unmasked[:, 300:312] == 2).all()


@pytest.mark.parametrize("days", [1, 60])
def test_a_busy_feed_that_stops_has_a_gap_which_is_no_drop_and_lowers_no_level(days):
    counts = drawn(np.full((20, 280), 20.0))
    counts[:, 100 : 100 + days] = 0
    baseline = fit(counts)
    assert baseline.gaps == [(100, 100 + days)] and not baseline.sites.expected[:, 100 : 100 + days].any()
    assert baseline.area_usual(93, 100).mean() == pytest.approx(400, rel=0.05)


def silences(first, last, level=300.0, beside=1.0, readings=True):
    mean = np.full((20, 210), level)
    mean[8, first:last] = 0
    mean[[7, 9], first:last] *= beside
    return [tuple(each) for each in fit(drawn(mean, 0.002), readings=readings).silences]


def test_a_few_days_of_zeros_at_a_busy_counter_are_an_outage():
    assert silences(100, 104) == [(8, 100, 104, False)]


def test_zeros_are_a_closure_if_they_last_for_weeks_or_the_events_go_next_door():
    assert silences(100, 118) == [(8, 100, 118, True)]
    assert silences(100, 104, beside=1.4) == [(8, 100, 104, True)]


def test_zeros_that_chance_could_give_and_zeros_in_a_list_of_events_are_counts():
    assert not silences(100, 107, level=1.0) and not silences(100, 104, readings=False)


def test_a_place_with_no_cases_for_months_is_not_out_of_service():
    rng = np.random.default_rng(0)
    counts = drawn(np.full((30, 210), 0.1)) * rng.geometric(0.25, (30, 210))
    counts[4, 40:110] = 0
    assert not fit(counts, readings=True).silences


def test_a_closure_that_was_masked_with_its_neighbourhood_is_still_a_change_point(monkeypatch):
    mean = np.full((20, 280), 300.0)
    mean[7, 100:170] = 0.1
    mask = Rows.mask

    def with_the_neighbourhood(rows, **options):
        mask(rows, **options)
        if len(rows.level) == 20 and rows.kernels is None:
            rows.cells.state[7, 100:170] = MASKED

    monkeypatch.setattr(Rows, "mask", with_the_neighbourhood)
    sites = fit(drawn(mean)).sites
    assert [(each.sites.tolist(), each.day) for each in sites.changes] == [([7], 100), ([7], 170)]
    assert sites.expected[7, 110:160].max() < 5
