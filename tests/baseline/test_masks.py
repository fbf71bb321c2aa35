"""Which cells are kept out of the baseline, with the expected counts given."""

import numpy as np
import pytest
from scipy import sparse

from tests.baseline.panels import drawn, street
from tests.baseline.unfitted import rows_of
from tloho_geo.baseline.kernels.cells import MASKED, UNREAD, USED
from tloho_geo.baseline.kernels.deviance import over
from tloho_geo.baseline.silences import confirm_gaps, possible_gaps, silent_sites


def steady(size=1, level=100.0):
    return np.full((size, 140), level)


def test_what_an_earlier_pass_masked_is_judged_afresh():
    rows = rows_of(steady(), 100)
    rows.cells.state[0, 50] = MASKED
    rows.mask()
    assert (rows.cells.state == USED).all()


def test_eight_days_are_masked_though_no_half_of_them_stands_out():
    counts = steady(level=10.0)
    counts[0, 64:72] *= 1.75
    rows = rows_of(counts, 10)
    rows.mask()
    assert (rows.cells.state[0, 64:72] == MASKED).all()


@pytest.mark.parametrize("pooled", [False, True])
def test_a_rise_too_faint_at_each_site_is_masked_in_their_neighbourhood(pooled):
    counts = steady(10, 20.0)
    counts[:5, 70] *= 1.8
    rows = rows_of(counts, 20)
    rows.pools = [np.arange(10) // 5]
    rows.mask(pooled=pooled)
    assert np.flatnonzero(rows.cells.state[:, 70] == MASKED).tolist() == list(range(5 * pooled))


def test_leaving_days_out_works_from_before_the_data_and_makes_no_unread_day_read():
    counts = steady()
    counts[0, 1] = np.nan
    rows = rows_of(counts)
    rows.leave_out(slice(None), -3, 3, MASKED)
    assert rows.cells.state[0, :4].tolist() == [MASKED, UNREAD, MASKED, USED]


def test_a_flood_does_not_make_the_first_level_and_gets_its_weight_back():
    counts = steady()
    counts[0, 63:70] *= np.array([30, 1, 1, 1, 1, 1, 1])
    rows = rows_of(counts)
    rows.predict_first()
    assert rows.expected[0, 7] < 135 and (rows.cells.weight == 1).all()


def test_a_hall_that_is_full_every_other_week_first_expects_its_quiet_weeks():
    counts = steady()[:, :70]
    counts[0, 2::14] *= 5
    rows = rows_of(counts)
    rows.predict(first=True)
    rows.expect_ordinary_weeks()
    assert rows.expected[0, 2::7].max() < 200


def test_the_error_of_an_expected_count_is_one_over_its_weeks_whatever_the_area_did():
    rows = rows_of(steady()[:, :63])
    rows.factor[30] = 0.2
    rows.predict()
    assert [over(rows.uncertainty, day, day + 1)[0] for day in (23, 30)] == pytest.approx([1 / 8] * 2)
    rows.kernels = np.zeros(1, int)
    rows.predict(past_only=True)
    assert over(rows.uncertainty, 30, 31)[0] == pytest.approx(1 / 4)


def test_a_narrow_level_adds_to_that_error():
    errors = []
    for counts in (steady(level=1000.0), 1000 + 500 * np.sin(np.arange(140) / 15)):
        rows = rows_of(counts)
        rows.choose_kernels(steady=False)
        rows.predict()
        errors.append(over(rows.uncertainty, 63, 70)[0])
    assert errors[1] > 2 * errors[0]


def test_a_possible_gap_lacks_a_dozen_events_on_days_that_were_read():
    counts, state = drawn(steady(level=5.0)) + 1, np.full((1, 140), USED)
    counts[0, [10, *range(50, 54), *range(90, 100)]], state[0, 94:100] = 0, UNREAD
    assert possible_gaps(counts, state, 7) == [(50, 54), (90, 94)]


@pytest.mark.parametrize(("days", "gap"), [(20, True), (3, False)])
def test_with_nothing_to_compare_only_weeks_of_zeros_are_a_gap(days, gap):
    counts = steady()
    counts[0, 50 : 50 + days] = 0
    rows = rows_of(counts, counts)
    assert bool(confirm_gaps([(50, 50 + days)], rows, rows)) == gap


def silent(days, level=100.0, usual=None):
    counts = steady(3, level if usual is None else usual)
    counts[1, 50 : 50 + days] = 0
    return rows_of(counts, level)


def test_ten_days_of_zeros_are_an_outage_and_have_no_reading():
    rows = silent(10)
    assert [tuple(each) for each in silent_sites(rows, street(3), 1)] == [(1, 50, 60, False)]
    assert (rows.unmasked[1, 50:60] == UNREAD).all()


def test_zeros_that_some_stretch_of_a_frame_would_show_by_chance_are_counts():
    counts = steady(40, 3.2)
    counts[1, 50:54] = 0
    assert not silent_sites(rows_of(counts, 3.2), street(40), 1)


def test_zeros_at_a_mostly_empty_place_are_counts_whatever_its_rhythm_expects():
    assert not silent_sites(silent(4, usual=0.5), street(3), 1)


def test_zeros_on_excluded_dates_are_no_outage():
    rows = silent(4)
    rows.leave_out(slice(None), 50, 54, MASKED)
    assert not silent_sites(rows, street(3), 1)


def test_a_stadium_sinks_to_its_quiet_days_and_a_row_of_ordinary_noise_is_left_alone():
    counts, matches = drawn(steady(6), 0.005), np.random.default_rng(0).random(140) < 0.5
    counts[2, matches] *= 6
    rows = rows_of(counts, wander=0.005)
    rows.noise.wander[0, [2, 4]] = 0.4, 0.01
    rows.predict()
    rows.cells.state[4, 70] = MASKED
    rows.seek_quiet_days()
    assert (rows.cells.state[2, matches] == MASKED).mean() > 0.9 and rows.cells.state[4, 70] == MASKED
    assert (rows.cells.state[2, ~matches] == USED).mean() > 0.9


def test_fewer_than_a_dozen_missing_events_are_no_outage_whatever_is_usual():
    counts = steady(level=11.5)[:, :28]
    counts[0, 10] = 0
    assert not silent_sites(rows_of(counts, 11.5), sparse.csr_array((1, 1)), 1)


def test_a_neighbour_with_nothing_to_compare_on_some_days_took_nothing_over_on_those():
    rows = silent(4)
    rows.cells.counts[2, 50], rows.expected[2, 51:54] = 150, 0
    assert not silent_sites(rows, street(3), 1)[0].closed


def test_a_time_of_week_that_is_never_read_hides_no_gap():
    counts, state = drawn(steady()), np.where(np.arange(140) % 7 == 6, UNREAD, USED)[None]
    counts[0, 50:54] = counts[0, 6::7] = 0
    assert possible_gaps(counts, state, 7) == [(50, 54)]
