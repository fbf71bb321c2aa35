"""The start and end that a hit is given, and whether the plain counts bear it out."""

import numpy as np
import pytest

from tests.baseline.panels import drawn, fit
from tests.screening.test_through_time import AT, search_of
from tloho_geo.screening.null import Tail, wandering
from tloho_geo.screening.plain_counts import is_borne_out
from tloho_geo.screening.search import Hit
from tloho_geo.screening.timing import Timing, time_change


def timed(parts, near, sign=1, usual=10.0):
    """`parts` lists a start, an end and a ratio."""
    ratios = np.ones(60)
    for start, end, ratio in parts:
        ratios[start:end] = ratio
    return time_change(usual * ratios, np.full(60, usual), sign, near, 1.0, 0.9)


@pytest.mark.parametrize("other", [(2, 6, 0), (50, 54, 0)], ids=["earlier", "later"])
def test_a_hit_is_not_moved_to_a_deeper_drop_nearby(other):
    assert timed([(28, 32, 0.3), other], (28, 32), sign=-1)[:2] == (28, 32)


def test_a_day_that_is_only_twice_the_others_is_no_event_of_its_own():
    assert timed([(10, 30, 6), (18, 20, 12)], (10, 30), usual=100)[:2] == (10, 30)


def test_a_chance_clump_in_a_sparse_rise_is_no_event_of_its_own():
    assert timed([(10, 30, 8), (18, 19, 40)], (10, 30), usual=0.15)[:2] == (10, 30)


def test_a_closure_is_not_dated_by_the_hours_in_which_a_few_came():
    assert timed([(10, 30, 0.02), (18, 20, 0.3)], (10, 30), sign=-1, usual=200)[:2] == (10, 30)


@pytest.mark.parametrize("gala", [(10, 12), (28, 30)], ids=["opens", "closes"])
def test_a_gala_that_opens_or_closes_a_fair_has_its_own_hours(gala):
    assert timed([(10, 30, 6), (*gala, 40)], (10, 30))[:2] == gala


def hits(own, least=6.0):
    return sorted(own.run(np.array([least, least]), lambda _: None), key=lambda each: each.timing)


@pytest.mark.parametrize("near", [(40, 43), (45, 48)], ids=["its start", "its end"])
def test_a_hit_on_one_end_of_an_event_grows_to_the_whole(near):
    means = np.full((36, 84), 30.0)
    means[14, 40:48] *= 4
    assert search_of(means)._time(np.array([14]), *near, 1)[:2] == (40, 48)


def test_a_hit_takes_the_outline_of_its_event_which_was_not_among_the_shapes_tried():
    means, street = np.full((36, 84), 30.0), AT[1, :5]
    means[street, 40:43] *= 3
    own = search_of(means)
    own.members = own.members[np.diff(own.members.indptr) < 3]
    assert [each.sites.tolist() for each in hits(own)] == [street.tolist()]


def borne_out(means, start, end, sign):
    hit = Hit(sign, np.array([5]), Timing(start, end, start, start, end, end), 9.0, 1.0)
    return is_borne_out(fit(drawn(means)).sites, hit, 1.25)


def test_the_first_days_at_a_new_level_are_no_burst_but_the_last_days_of_the_data_may_be():
    means = np.full((20, 140), 500.0)
    means[5, 70:] *= 2
    assert not borne_out(means, 70, 73, 1)
    means[5, 130:] *= 2
    assert borne_out(means, 130, 133, 1)


def test_many_events_at_one_place_and_many_places_at_one_time_are_all_found():
    means, corners = np.full((36, 140), 300.0), [0, 3, 5, 18, 30, 35]
    days = [10, 25, 40, 55, 85, 100, 115, 130]
    means[14, days] *= [4, 5, 6, 7, 7, 6, 5, 4]
    means[corners, 70] *= 2
    found = hits(search_of(means))
    assert [each.timing.start for each in found if 14 in each.sites] == days
    assert set(corners) <= {site for each in found if each.timing.start == 70 for site in each.sites}


def test_a_faint_fair_is_found_once_the_gala_in_it_is_taken_out():
    means = np.full((36, 84), 300.0)
    means[14, 40:49] *= 2
    means[14, 44] *= 20
    assert [each.timing[:2] for each in hits(search_of(means)) if 14 in each.sites] == [(40, 49), (44, 45)]


@pytest.mark.parametrize("other", [(11, 13, 25), (27, 29, 25)], ids=["earlier", "later"])
def test_of_two_galas_in_a_fair_the_larger_keeps_its_own_hours(other):
    assert timed([(10, 30, 3), (19, 21, 60), other], (10, 30))[:2] == (19, 21)


def test_simulated_rates_have_a_lognormals_upper_tail():
    rates = wandering(np.array(0.1), (200_000,), np.random.default_rng(0))
    assert np.quantile(rates, 0.999) == pytest.approx(np.exp(3.09 * np.sqrt(0.1) - 0.05), rel=0.03)


def test_five_kinds_of_finding_together_make_a_false_alarm_in_one_run_of_twenty():
    daily = np.sqrt(2 * np.random.default_rng(0).exponential(size=(2000, 5, 100)))  # runs, kinds, days
    tail = Tail.of(daily[:10, 0].ravel(), 2.0, 10)
    assert (daily.max(axis=(1, 2)) > tail.threshold).mean() == pytest.approx(0.05, abs=0.025)
