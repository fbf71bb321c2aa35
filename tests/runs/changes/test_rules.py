"""Each rule of the method for lasting changes, on rows that need it."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

from tests import stations
from tloho_geo.baseline.baselines import Baselines
from tloho_geo.baseline.coverage import Coverage
from tloho_geo.runs.inputs import as_study, read_inputs
from tloho_geo.runs.lasting import Levels

AREA = []  # its changes have no places


def flat(days=280, mean=500.0, places=20):
    return np.full((places, days), float(mean))


def square(low, high, side):
    return [side * row + column for row in range(low, high) for column in range(low, high)]


def fitted(mean, seed=0, wander=0.05, **settings):
    """From daily readings about these (places, days) means, on a square grid. NaN is no reading."""
    rng, (size, days) = np.random.default_rng(seed), mean.shape
    ids, side = np.arange(size), int(np.sqrt(size))
    stops = pd.DataFrame(
        {"place": ids + 100, "lon": -87.7 + ids % side / 100, "lat": 41.6 + ids // side / 100}
    )
    rows = pd.MultiIndex.from_product([ids + 100, pd.date_range(stations.FIRST, periods=days)])
    rows = rows.to_frame(index=False, name=["place", "time"])[~np.isnan(mean.ravel())]
    rows["count"] = rng.poisson(mean[~np.isnan(mean)] * np.exp(rng.normal(0, wander, len(rows))))
    study = as_study(None, events=rows, **stations.INPUTS | {"places": stops} | settings)
    network, events = read_inputs(study, None)
    levels = Levels(Baselines(Coverage(events, network.kind), network, study))
    for frame in levels.baselines.frames:
        levels.add(levels.baselines.fitted(frame))
    return levels


def found(*arguments, **settings):
    levels = fitted(*arguments, **settings)
    return levels.changes(levels.baselines.span)


def told(*arguments, **settings):
    """Each change's places, first day and end."""
    return [
        (list(each.junctions), *(edge and (edge - stations.FIRST).days for edge in (each.start, each.end)))
        for each in found(*arguments, **settings)
    ]


def change_points(*arguments, **settings):
    baselines = fitted(*arguments, **settings).baselines
    baseline = baselines.fitted(baselines.frames[0]).baseline
    return [*baseline.sites.changes, *baseline.area.changes]


def test_steady_growth_is_no_step():
    mean = flat(140)
    mean[5] *= np.geomspace(1, 3, 140)
    assert change_points(mean) == []


def test_an_epidemics_wave_is_no_step():
    wave = np.exp(np.interp(np.arange(728), [400, 430, 490], [0, np.log(10), 0]))
    assert change_points(flat(728, 2, 30) * wave) == []


@pytest.mark.parametrize(
    ("seed", "days", "width", "mean", "spread"),
    [(1, 364, 30, 10, 1), (0, 140, 8, 100, 0.4)],
    ids=["further than their noise", "in too few weeks to know their noise"],
)
def test_places_that_all_drift_make_no_step(seed, days, width, mean, spread):
    drift = gaussian_filter1d(np.random.default_rng(seed).normal(size=(25, days)), width, axis=1)
    assert change_points(mean * np.exp(spread * drift / drift.std())) == []


def test_a_season_that_differs_a_little_is_no_step():
    mean = flat(364, 3000)
    mean[5] *= 1 + 0.5 / (1 + np.exp(-(np.arange(364) - 180) / 7))
    assert change_points(mean, wander=0.03) == []


@pytest.mark.parametrize(("days", "weeks"), [(182, 4), (112, 3)])
def test_a_few_weeks_are_a_burst_even_at_the_end(days, weeks):
    mean = flat(days, 2, 225)
    mean[square(4, 10, 15), 91 : 91 + 7 * weeks] *= 2
    assert change_points(mean) == []


def test_a_floods_tail_is_no_level():
    mean = flat()
    mean[5, 140:] *= 1 + 6 * np.exp(-np.arange(140) / 14)
    assert change_points(mean) == []


def test_a_months_flood_and_a_week_of_its_tail_are_no_level():
    mean = flat(728, 0.2) * np.exp(np.random.default_rng(0).normal(0, 0.5, 104).repeat(7))
    mean[:, 364:392], mean[:, 392:399] = 6, 1.6
    assert change_points(mean) == []


def test_a_holiday_does_not_make_a_small_change_a_large_one():
    mean = flat(mean=200)
    mean[:, 140:161], mean[:, 161:] = 140, 164
    assert change_points(mean, wander=0.06) == []


def test_a_quiet_places_closure_is_found():
    mean = flat(mean=2)
    mean[5, 140:182] = 0
    assert told(mean) == [([5], 140, 182)]


def test_few_events_are_given_longer_to_show_a_change():
    mean = flat(728, 1, 81)
    mean[5, 364:] *= 3
    ((places, start, end),) = told(mean)
    assert (places, end) == ([5], None) and abs(start - 364) < 7


def test_a_change_may_take_a_fortnight():
    mean = flat(77)
    mean[5] *= np.interp(np.arange(77), [31, 45], [1, 0.6])
    ((places, start, _),) = told(mean, wander=0.02)
    assert places == [5] and 31 < start < 45


def test_a_district_is_found_where_no_place_or_pool_would_be():
    mean, district = flat(182, 1, 400), square(6, 14, 20)
    mean[district, 91:] *= 0.6
    ((places, start, _),) = told(mean)
    assert abs(start - 91) < 3 and len(set(places) ^ set(district)) <= 8


def test_a_closed_place_that_still_counts_a_few_is_part_of_the_closure():
    mean = flat(mean=5000)
    mean[[5, 6, 9], 140:] = [[0], [400], [0]]
    assert told(mean) == [([5, 6, 9], 140, None)]


def test_a_burst_does_not_set_the_date():
    mean = flat()
    mean[5, 140:] *= 2
    mean[5, 135] *= 8
    assert told(mean) == [([5], 140, None)]


def test_a_change_in_a_gap_is_dated_to_the_next_reading():
    mean = flat()
    mean[5, 137:140], mean[5, 140:] = np.nan, 1500
    assert told(mean) == [([5], 140, None)]


@pytest.mark.parametrize("unread", [202, 205])
def test_closed_places_that_stop_reporting_do_not_open(unread):
    mean, line = flat(364, places=64), [10, 18, 26, 34]
    mean[line] *= 5
    mean[line, 100:254] = 0
    mean[line, unread : unread + 30] = np.nan
    assert [(each.sites.tolist(), each.day) for each in change_points(mean)] == [(line, 100), (line, 254)]


def test_a_closure_shows_after_the_whole_area_has_collapsed():
    mean = flat(364, 5000)
    mean[:, 220:] /= 20
    mean[5, 290:] = 0
    assert told(mean) == [(AREA, 220, None), ([5], 290, None)]


def test_how_places_took_the_areas_change_is_part_of_it_but_a_closure_is_not():
    mean = flat(mean=5000)
    mean[:, 140:] /= 10
    mean[5, 143:] /= 2
    mean[14, 145:] = 0
    assert told(mean) == [(AREA, 140, None), ([14], 145, None)]
    levels = fitted(mean)
    (part,) = (each for spell, each in levels.against_the_rest(levels.baselines.span) if spell.part)
    assert (part.junctions, part.start) == ((5,), stations.day(140))


def test_a_place_that_only_kept_its_level_is_no_news():
    mean = flat()
    mean[np.arange(20) != 5, 140:] *= 1.4
    levels = fitted(mean, min_effect=0.25)
    span = levels.baselines.span
    assert [each.junctions for each in levels.changes(span)] in ([], [()])
    assert (5,) in [each.junctions for _, each in levels.against_the_rest(span)]


def test_a_change_outlasts_a_fortnights_holiday_and_a_dead_counter():
    mean = flat()
    mean[5, 70:] *= 1.6
    mean[5, 140:154], mean[5, 210:220] = 500, 0
    assert told(mean) == [([5], 70, None)]


@pytest.mark.parametrize(("recovered", "ends"), [(0.42, False), (0.9, True)])
def test_a_change_ends_when_two_thirds_of_it_have_faded(recovered, ends):
    mean = flat(560)
    mean[5, 70:] *= np.exp(np.interp(np.arange(490), [40, 250], np.log([0.1, recovered])))
    ((_, start, end),) = told(mean)
    assert start == 70 and bool(end) == ends and (not ends or 235 < end < 280)


def test_a_return_ends_a_change_though_the_season_has_moved_on():
    mean = flat(364)
    mean[5] *= np.geomspace(1, 4, 364)
    mean[5, 70:250] *= 3
    assert told(mean) == [([5], 70, 250)]


def test_a_closure_after_a_busy_spell_is_a_change_of_its_own():
    mean = flat()
    mean[5, 70:140], mean[5, 140:] = 1000, 0
    assert told(mean) == [([5], 70, 140), ([5], 140, None)]


def test_a_small_change_is_not_given_the_figures_of_a_later_closure():
    mean = flat()
    mean[5, 70:140], mean[5, 140:] = 300, 0
    fall, closure = found(mean)
    assert fall.end == closure.start and fall.figures.ratio == pytest.approx(0.6, rel=0.03)


def test_a_sudden_return_is_dated_to_the_day_though_it_is_no_change_point():
    mean = flat(224)
    mean[5, 70:200] *= 4
    mean[5, 200:] *= np.interp(np.arange(24), [4, 6], [1.9, 0.8])
    assert told(mean) == [([5], 70, 200)]


def test_a_holiday_does_not_end_a_change_when_the_area_has_grown():
    mean = flat(364, 100) * np.geomspace(1, 20, 364)
    mean[5, 70:] *= 2
    mean[5, 330:344] /= 2
    assert told(mean) == [([5], 70, None)]


def test_a_change_that_the_plain_counts_do_not_bear_out_is_not_told():
    mean = flat()
    mean[5, 140:] *= 2
    mean[5, 135] *= 30
    levels = fitted(mean)
    assert len(change_points(mean)) == 1 and levels.against_the_rest(levels.baselines.span) == []


def test_a_return_that_is_found_ends_its_change_and_is_no_other():
    mean = flat(364)
    mean[5, 60:270] *= 3
    assert told(mean) == [([5], 60, 270)]


def test_a_return_to_the_usual_level_is_no_change():
    mean = flat(364)
    mean[5, 130:230] *= np.interp(np.arange(100), [0, 70], [1, 1.7])
    assert len(change_points(mean)) == 1 and told(mean) == []


def test_a_second_closure_is_no_return():
    mean = flat(364)
    mean[5, 60:190] = mean[5, 240:] = 0
    assert told(mean) == [([5], 60, 190), ([5], 240, None)]


def test_a_detour_is_not_measured_against_its_closure():
    mean = flat(places=9)
    mean[4, 140:], mean[5, 140:] = 0, 1000
    rise = next(each.figures for each in found(mean) if each.junctions == (5,))
    assert rise.ratio == pytest.approx(2, rel=0.03)


def test_excluded_dates_are_counted_but_are_in_no_level():
    mean = flat()
    mean[5, 140:] *= 2
    mean[5, [130, 200]] = 20_000
    (rise,) = found(mean, exclude=[stations.day(each).date() for each in (130, 200)])
    assert (rise.before, rise.after, rise.figures.ratio) == pytest.approx((3500, 7000, 2), rel=0.03)
    assert rise.figures.observed == pytest.approx(159_000, rel=0.02)
