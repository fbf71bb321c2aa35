"""How items are titled and grouped, and what happens at the edges of the days searched."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.runs.discover.test_briefing import MEMORIAL_DAY, places, run, told
from tests.stations import IDS, INPUTS, QUICK, day, readings
from tloho_geo import InputError, discover
from tloho_geo.baseline import frames
from tloho_geo.baseline.span import Window
from tloho_geo.findings.briefing import holiday_in
from tloho_geo.runs.discover.searching import SearchTask


def titles(result):
    return {tuple(places(result, rank)): title for rank, title in enumerate(result.briefing["title"], 1)}


def test_titles_tell_an_opening_a_silent_places_crowd_and_what_is_still_going_on():
    said = titles(
        run(
            [
                ([101], 0, 120, 0),
                ([108], 0, 60, 0),
                ([108], 60, 61, 0.2),
                ([108], 61, 210, 0),
                ([114], 209, 210, 3),
                ([119], 100, 110, 3),
            ]
        )
    )
    assert "opened or became active, since 2 May 2023" in said[101,]
    assert "events where there are usually none" in said[108,]
    assert "since" not in said[114,] and "since" not in said[119,]


def test_a_burst_that_fell_to_nothing_or_rose_from_little_is_no_closure_or_opening():
    result = run([([105], 0, 210, 0.02), ([105], 60, 61, 60), ([114], 92, 94, 0.018)])
    assert len(result.briefing) == 2 and not result.briefing["title"].str.contains("closed|opened").any()


def test_an_item_has_the_name_of_all_the_places_that_went_its_way_and_of_no_other():
    closure = [([110], 60, 63, 0.1), ([109], 60, 63, 1.8)]
    assert titles(run(closure))[109, 110].startswith("Stop 110:")
    lasting = titles(run([([110], 60, 210, 0.02), ([111], 80, 210, 0.02)]))
    assert all(name in lasting[110, 111] for name in ("Stop 110", "Stop 111"))


def test_a_burst_beside_a_lasting_change_is_an_item_of_its_own():
    result = run([([110], 60, 100, 0.3), ([109], 65, 87, 3)])
    assert sorted(result.briefing["kind"]) == ["lasting", "local"]


def test_a_finding_between_two_others_is_in_one_item_only():
    result = run([([108], 60, 64, 5), ([110], 62, 66, 5), ([109], 61, 65, 0.3)])
    assert sorted(result.briefing_places["junction"].astype(int)) == [108, 109, 110]


def test_what_lasts_for_weeks_falls_on_no_holiday():
    holidays = {date(2023, 5, 29): "Memorial Day"}
    week, month = (Window(day(MEMORIAL_DAY - 2), day(MEMORIAL_DAY + days)) for days in (5, 28))
    assert (holiday_in(week, holidays), holiday_in(month, holidays)) == ("Memorial Day", "")


def test_a_holiday_of_over_four_days_that_looks_like_one_is_titled_after_it():
    (title,) = run([(IDS, MEMORIAL_DAY - 3, MEMORIAL_DAY + 3, 0.6)]).briefing["title"]
    assert title.endswith("(Memorial Day)")


def test_a_week_in_weekly_readings_is_not_put_down_to_a_holiday_in_it():
    rows = readings(364, [(IDS, MEMORIAL_DAY, MEMORIAL_DAY + 7, 0.5)])
    rows["time"] -= pd.to_timedelta(rows["time"].dt.day_of_week, "D")
    result = discover(events=rows.groupby(["time", "place"], as_index=False).sum(), **INPUTS | QUICK)
    (item,) = result.overview.briefing
    assert item.kind == "area" and not item.holiday and not item.like_a_holiday


def test_a_place_that_holds_the_first_days_of_an_event_leaves_the_rest_to_the_area():
    result = run([(IDS, 60, 68, 3), ([110], 60, 68, 30), (IDS, 68, 70, 6)])
    assert told(result) == [("local", "up", 60, 68), ("area", "up", 68, 70)] and places(result, 1) == [110]


def test_a_surge_stays_the_areas_where_one_place_always_has_most_of_the_events():
    assert told(run([([110], 0, 210, 60), (IDS, 60, 63, 3)])) == [("area", "up", 60, 63)]


def between(first, last, planted, **settings):
    rows = readings(210, planted)
    return discover(events=rows, first=day(first).date(), last=day(last).date(), **INPUTS | QUICK | settings)


def test_a_range_has_what_was_going_on_at_its_start_and_nothing_that_was_over():
    planted = [([110], 90, 101, 3), ([103], 85, 87, 3), (IDS, 75, 77, None), (IDS, 120, 122, None)]
    result = between(100, 130, planted)
    assert told(result) == [("local", "up", 90, 101)]
    assert [each["start"] for each in result.summary["citywide"]] == [day(120).isoformat()]


def test_a_rise_under_a_quarter_is_found_only_if_it_is_asked_for():
    rows = readings(210, [(IDS, 0, 210, 20), ([110, 111, 114, 115], 60, 63, 1.23)])
    found = [discover(events=rows, min_effect=each, **INPUTS | QUICK).briefing for each in (0.25, 0.1)]
    assert [len(each) for each in found] == [0, 1]


def test_an_areas_change_under_the_least_effect_is_no_item():
    assert told(run([(IDS, 60, 63, 1.7), (IDS, 120, 121, 3)], min_effect=1.0)) == [("area", "up", 120, 121)]


def test_an_excluded_date_is_not_searched():
    assert told(run([([110], 60, 61, 5), (IDS, 90, 91, 3)], exclude=[day(60).date(), day(90).date()])) == []


@pytest.mark.parametrize("planted", [([110], 60, 61, 3), ([110], 60, 210, 2), (IDS, 60, 61, 3)])
def test_no_near_miss_is_shown_beside_an_item(planted):
    result = run([planted])
    assert len(result.briefing) == 1 and not result.overview.discovery.misses


def test_a_search_that_fails_is_not_taken_for_one_that_found_nothing(monkeypatch):
    monkeypatch.setattr(SearchTask, "_plan", lambda *_: 1 / 0)
    with pytest.raises(InputError, match="Run it again"):
        run([])


def test_readings_further_apart_than_a_month_are_refused():
    rows = readings(728, [([110], 350, 351, 3.0)])
    days = (rows["time"] - day(0)).dt.days
    with pytest.raises(InputError, match="by the month or finer"):
        discover(events=rows[days % 91 == 0], **INPUTS | QUICK)
    (fortnight,) = discover(events=rows[days % 14 == 0], **INPUTS | QUICK).briefing.itertuples()
    assert (pd.Timestamp(fortnight.start), pd.Timestamp(fortnight.end)) == (day(350), day(364))


def hourly(rate, weeks=6, first="2023-01-02", **settings):
    """`rate` gives each hour's mean at a place. With a rate of 0 there are no rows."""
    hours = pd.date_range(first, periods=weeks * 168, freq="h", name="time")
    mean = rate(hours) * np.ones((8, 1))
    table = pd.DataFrame(np.random.default_rng(0).poisson(mean.T), hours, pd.Index(IDS[:8], name="place"))
    rows = table[mean.any(axis=0)].stack().rename("count").reset_index()
    return discover(events=rows, **INPUTS | QUICK | {"places": INPUTS["places"][:8]} | settings)


def during(hours, start, length):
    return (hours >= day(17) + timedelta(hours=start)) & (hours < day(17) + timedelta(hours=start + length))


def test_a_quiet_morning_alone_is_not_the_whole_days():
    (item,) = hourly(lambda hours: np.where(during(hours, 7, 3), 10, 60)).overview.briefing
    assert item.window == (day(17) + timedelta(hours=7), day(17) + timedelta(hours=10))


def test_a_night_that_stands_out_from_two_busy_days_keeps_its_hours():
    found = hourly(lambda hours: np.select([during(hours, 22, 4), during(hours, 0, 48)], [1500, 90], 60))
    assert found.overview.briefing[0].window == (day(17) + timedelta(hours=22), day(18) + timedelta(hours=2))


def test_the_hour_that_the_clocks_skip_is_no_gap_and_the_one_they_repeat_is_no_surge():
    spring = hourly(lambda hours: 60 * (hours != "2023-03-12 02:00"), first="2023-02-20")
    autumn = hourly(lambda hours: 60 + 60 * (hours == "2023-11-05 01:00"), first="2023-10-16")
    assert spring.summary["citywide"] == autumn.summary["citywide"] == []


def test_a_sharp_start_is_known_to_the_step_and_not_to_the_minute():
    crowd = hourly(lambda hours: 60 + 600 * during(hours, 12, 3) * (np.arange(8) == 2)[:, None])
    (found,) = crowd.summary["anomalies"]
    assert found["start_low"] < found["start"] < found["start_high"]


def test_days_beyond_the_data_are_no_gap():
    assert run([], days=143).summary["citywide"] == []


def test_what_lies_at_the_border_of_two_frames_is_told_once(monkeypatch):
    monkeypatch.setattr(frames, "_MOST_WEEKS", 20)  # they meet on days 70, 147, 217 and 294
    planted = [([110], 68, 72, 3), ([103], 150, 152, 3), (IDS, 215, 219, None), ([117], 260, 364, 3)]
    result = run(planted, days=364)
    assert sorted(told(result)) == [
        ("lasting", "up", 260, None),
        ("local", "up", 68, 72),
        ("local", "up", 150, 152),
    ]
    ((gap, _),) = result.overview.discovery.periods
    assert gap.window == (day(215), day(219))


def test_a_feed_that_stops_for_longer_than_a_frame_is_searched_on_both_sides(monkeypatch):
    monkeypatch.setattr(frames, "_MOST_WEEKS", 20)
    assert told(run([(IDS, 105, 259, None), ([110], 300, 302, 3)], days=364)) == [("local", "up", 300, 302)]


def test_a_range_that_begins_on_an_events_last_day_has_the_whole_of_it():
    assert told(between(100, 130, [([110], 80, 101, 1.5)])) == [("local", "up", 80, 101)]


def test_a_nightly_job_shares_its_false_alarms_over_a_year(tmp_path):
    once, nightly = run([], days=70), run([], days=70, latest=True, out=tmp_path)
    assert nightly.overview.discovery.area_thresholds[0] > once.overview.discovery.area_thresholds[0] + 0.2


def test_a_plain_item_has_its_place_ratio_and_date_and_no_warning():
    result = run([([110], 60, 61, 3), ([103], 100, 210, 2)])
    said = titles(result)
    assert said[110,].endswith("Fri 3 Mar 2023") and "usually none" not in said[110,]
    assert "opened" not in said[103,] and result.overview.discovery.notes == ()


def test_a_place_holds_all_of_a_one_day_event_if_the_others_hardly_rose():
    result = run([([110], 0, 210, 10), ([110], 60, 61, 8), (IDS, 60, 61, 1.5)])
    assert told(result) == [("local", "up", 60, 61)] and places(result, 1) == [110]


def test_a_quiet_night_is_no_gap():
    assert hourly(lambda hours: np.where(hours.hour < 5, 0.01, 20)).summary["citywide"] == []


def test_a_range_within_one_frame_keeps_two_gaps_apart(monkeypatch):
    monkeypatch.setattr(frames, "_MOST_WEEKS", 20)
    found = between(150, 200, [(IDS, 160, 162, None), (IDS, 180, 181, None)]).overview.discovery
    assert [each.window for each, _ in found.periods] == [(day(160), day(162)), (day(180), day(181))]


def test_in_six_weeks_of_data_no_stretch_over_a_week_is_tried():
    assert run([], days=42).overview.discovery.longest <= 7 * 1440
