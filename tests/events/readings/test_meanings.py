"""What a number is, what time it covers, and what a place is. The readings are simulated."""

import numpy as np
import pandas as pd
import pytest

from tests.events.readings import layouts
from tests.events.readings.layouts import DAY, HOUR, IDS, PLACES, long, read_back, simulated, snapped
from tloho_geo import InputError, detect, discover
from tloho_geo.events import inspect_events
from tloho_geo.events.readings import spool

QUICK = {"workers": 1, "chains": 2, "draws": 50, "max_sweeps": 1}


def told(rows, places=PLACES, **settings):
    """Each item's place, start and count; and the places out of service."""
    found = discover(events=rows, places=places, **QUICK, **settings)
    items = [
        (each.title.split(":")[0], pd.Timestamp(each.start), each.observed)
        for each in found.briefing.itertuples()
    ]
    return items, [each["name"] for each in found.summary["out_of_service"]]


def said(found):
    return " ".join([*found.notes, *found.warnings])


@pytest.mark.parametrize(
    ("mark", "settings"),
    [("<5", {}), ("*", {}), ("1-4", {}), ("-1", {"hidden": "-1"}), ("", {"hidden": "blank"})],
)
def test_a_hidden_count_is_a_small_one(mark, settings, write):
    counts = simulated(mean=12)
    counts["K302"] = 1
    rows = long(counts).astype({"count": object})
    small = rows["count"] < 5
    rows.loc[small, "count"] = mark
    found = snapped(write(rows.to_csv(index=False)), **settings)
    assert not found.dropped and found.count([(counts.index[0], counts.index[-1] + DAY)])[0, 1] == 2.5 * len(
        counts
    )
    assert f"{small.sum()} suppressed" in found.notes[0]


def test_a_mark_hides_nothing_where_ones_are_shown(write):
    rows = long(simulated(mean=3)).astype({"count": object})
    rows.loc[7, "count"] = "*"
    assert snapped(write(rows.to_csv(index=False))).used == len(rows) - 1


def test_small_estimates_are_not_rounded_away():
    rows = long(simulated(mean=4) / 10, "estimated_riders")
    assert snapped(rows).hourly.sum() == pytest.approx(rows["estimated_riders"].sum(), abs=1)


def test_a_level_is_not_summed():
    steps = np.random.default_rng(0).integers(-2, 3, (240, 6))
    level = pd.DataFrame(40 + steps.cumsum(axis=0), *simulated("h", 240).axes).abs()
    with pytest.raises(InputError, match=r"a level.*--values falls"):
        snapped(long(level, "bikes_available"))
    assert "a level" in snapped(long(level, "zz")).warnings[0]
    assert (
        snapped(long(level, "bikes_available"), values="falls").hourly.sum()
        == -level.diff().clip(upper=0).sum().sum()
    )


def test_a_week_that_builds_up_to_saturday_is_no_running_total():
    counts = simulated(periods=70, mean=1)
    counts += np.tile([100, 200, 300, 400, 500, 600, 0], 10)[:, None]
    np.testing.assert_array_equal(read_back(snapped(long(counts)), counts), counts)


def test_meters_that_are_reset_replaced_corrected_or_run_backwards():
    counts = simulated()
    totals = pd.concat([0 * counts[:1], counts.cumsum()]).set_axis(simulated(periods=43).index) + 50_000
    totals.iloc[11:, 0] -= totals.iloc[10, 0]  # reset
    totals.iloc[21:, 1] += 10**9  # replaced
    totals.iloc[31:, 2] -= 500  # corrected
    totals["K304"] = 10**6 - totals["K304"]
    totals.iloc[15, 4] = 0  # one failed reading
    rows = long(totals, "entries")
    found = snapped(rows.assign(read_at=rows.pop("time").dt.strftime("%Y-%m-%d %H:%M")))
    read, right = read_back(found, counts), counts.to_numpy().copy()
    assert read[14:16, 4].sum() == right[14:16, 4].sum() and read[14:16, 4].all()
    right[20, 1] = right[30, 2] = 0
    right[14:16, 4] = read[14:16, 4]
    np.testing.assert_array_equal(read, right)
    assert found.dropped["a running total that was corrected, or leapt"] == 3


@pytest.mark.parametrize("name", ["new_cases", "zz"])
def test_counts_that_grow_every_day_are_no_running_total(name):
    counts = simulated(mean=1)
    counts[:] = np.random.default_rng(0).poisson(np.outer(2000 * 1.08 ** np.arange(42), np.linspace(1, 2, 6)))
    np.testing.assert_array_equal(read_back(snapped(long(counts, name)), counts), counts)


def test_a_running_total_keeps_an_outbreak_and_makes_none_of_a_slip():
    counts = simulated(mean=3)
    counts.iloc[20, 0] = 1500
    totals = layouts.DAILY["running totals"](counts).set_index(["date", "code"])
    totals.loc[(counts.index[30], "K302")] += 3000
    totals.loc[(counts.index[30], "K301")] -= 400
    read = read_back(snapped(totals.reset_index()), counts)
    assert read[20, 0] == 1500 and read[21:].max() < 15 and read.sum() == counts.sum().sum()


def test_totals_that_start_again_each_day():
    counts = simulated("h", 24 * 9, mean=9)
    rows = long(counts.groupby(counts.index.date).cumsum(), "entries")
    rows["time"] += HOUR
    np.testing.assert_array_equal(read_back(snapped(rows), counts)[1:], counts[1:])


def test_brief_files_are_read_as_the_others_or_asked_about():
    counts = simulated()
    days = [rows for _, rows in layouts.DAILY["running totals"](counts).groupby("date")]
    found = snapped([pd.concat(days[:-3]), pd.concat(days[-3:])])
    np.testing.assert_array_equal(read_back(found, counts), counts)
    with pytest.raises(InputError, match="--values totals"):
        snapped(days)
    with pytest.raises(InputError, match="--count-col"):
        snapped([each.rename(columns={"cases": "zz"}) for each in days])


def test_days_are_added_up_to_the_months_of_another_file():
    counts = simulated(periods=366, first="2024-01-01")
    monthly = counts.resample("MS").sum()
    found = snapped([long(counts["2024-07":]), layouts.MONTHLY["label"](monthly[:6])])
    np.testing.assert_array_equal(read_back(found, monthly), monthly)


def test_events_with_an_age_and_a_few_categories_count_once_each():
    random, rows = np.random.default_rng(0), long(simulated(mean=3))
    rows = rows.loc[rows.index.repeat(rows.pop("count"))]
    kinds = {
        name: random.choice(list("abcdefghijklmnopqrstuvwxyz"), len(rows)) + "z"
        for name in ("offence", "premise")
    }
    assert snapped(rows.assign(age=random.integers(18, 80, len(rows)), **kinds)).hourly.sum() == len(rows)


def test_different_measures_are_not_added_up():
    rows = pd.concat([long(simulated()).assign(metric=each) for each in ("cases", "tests")])
    with pytest.raises(InputError, match='--where "metric=cases"'):
        snapped(rows)
    assert snapped(rows, where="metric=cases").hourly.sum() == simulated().sum().sum()


def test_an_outbreak_at_a_place_that_has_no_other_rows_is_found():
    counts = simulated(periods=70, mean=20)
    counts.iloc[np.r_[:55, 58:70], 1] = 0
    found = [("Bell Yard", counts.index[55], counts["K302"].sum())]
    assert told(long(counts).query("count > 0")) == told(long(counts)) == (found, [])


def test_a_stall_that_has_only_saturdays_keeps_them():
    counts = simulated(periods=140)
    counts.loc[counts.index.day_of_week != 5, "K301"] = 0
    np.testing.assert_array_equal(read_back(snapped(long(counts).query("count > 0")), counts), counts)


def test_a_stop_that_closes_as_its_neighbour_opens_stays_itself():
    counts = simulated()
    counts.iloc[20:, 0], counts.iloc[:20, 1] = 0, 0
    places = PLACES.assign(lon=[4.9097, *PLACES["lon"][1:]])
    np.testing.assert_array_equal(read_back(snapped(long(counts), places), counts), counts)


def test_a_direction_stuck_at_zero_is_a_gap():
    rows = layouts.DAILY["directions"](simulated(mean=200))
    stuck = (
        rows["code"].eq("K304")
        & rows["direction"].eq("out")
        & rows["time"].between("2024-05-01", "2024-05-04")
    )
    ((junction, start, end),) = snapped(rows.assign(count=rows["count"] * ~stuck)).partial
    assert (junction, end - start) == (3, 4 * 1440)


def test_meters_that_no_column_tells_apart_are_asked_about():
    with pytest.raises(InputError, match=r"several at one time.*--part-col"):
        snapped(layouts.DAILY["devices"](simulated()).drop(columns="scp"))


def test_a_total_reported_in_the_evening_is_that_days():
    counts = simulated()
    rows = layouts.DAILY["running totals"](counts)
    rows["date"] += 17 * HOUR + HOUR * (rows["date"].dt.day % 2)
    np.testing.assert_array_equal(read_back(snapped(rows), counts), counts)


def test_readings_on_different_beats_keep_their_own_hours():
    counts = simulated("4h", 6 * 42)
    counts.iloc[150:152, 1] *= 5
    rows = long(counts)
    rows["time"] += HOUR * (rows["code"].map(IDS.index) % 4)
    assert told(rows) == ([("Bell Yard", counts.index[150] + HOUR, counts.iloc[150:152, 1].sum())], [])


@pytest.mark.parametrize("days", [slice(20, 42), slice(10, 12), slice(0, 42)])
def test_a_place_that_turns_daily_has_no_bursts_at_midnight(days):
    counts = simulated("h", 24 * 42, mean=8)
    daily, rows = counts.resample("D").sum(), long(counts)
    coarse = rows["code"].eq("K303") & rows["time"].dt.normalize().isin(daily.index[days])
    rows = pd.concat([rows[~coarse], long(daily[["K303"]][days])])
    found = snapped(rows)
    np.testing.assert_array_equal(read_back(found, daily), daily)
    assert read_back(found, counts).max() < 30 and "'Cloth Hall'" in said(found)


def test_a_weekly_report_among_daily_ones_covers_the_days_before_it():
    counts = simulated(periods=70)
    weekly = counts["K301"].rolling(7).sum()[41::7]
    rows = long(counts)
    rows = pd.concat(
        [
            rows[(rows["code"] != "K301") | (rows["time"] < counts.index[35])],
            long(weekly.to_frame().rename_axis(columns="code")),
        ]
    )
    read = read_back(snapped(rows), counts)[:, 0]
    assert read[35:].reshape(-1, 7).sum(axis=1).tolist() == weekly.tolist() and read.min() > 20


def test_rows_that_are_only_missing_are_not_taken_for_longer_ones():
    rows = long(simulated("h", 24 * 20))
    rows = rows[(rows["code"] != "K301") | (rows["time"].dt.hour == 0) | (rows["time"].dt.day < 25)]
    assert "Coarser" not in said(snapped(rows))


def test_a_table_that_turns_from_quarters_to_hours_lacks_no_reading():
    quarters = simulated("15min", 96 * 10, mean=9)
    hourly = quarters.resample("h").sum()
    found = snapped(pd.concat([long(quarters[: 96 * 4]), long(hourly[24 * 4 :])]))
    np.testing.assert_array_equal(read_back(found, hourly), hourly)
    assert found.period == 60 and not found.partial


@pytest.mark.parametrize("zeros", [True, False], ids=["zeros", "no rows"])
def test_a_backlog_is_late_reporting_and_keeps_its_figures(zeros):
    counts = simulated(periods=70)
    counts.iloc[34, 2], counts.iloc[30:34, 2] = counts.iloc[30:35, 2].sum(), 0
    rows = long(counts).query(f"count >= {int(not zeros)}")
    found = snapped(rows)
    np.testing.assert_array_equal(read_back(found, counts), counts)
    assert "reported late at 'Cloth Hall' from 2024-05-15 to 2024-05-20" in found.warnings[0]
    assert told(rows) == ([], []) and told(rows, period="1d")[0]


def test_a_closure_and_a_crowd_far_beyond_it_are_no_backlog():
    counts = simulated(periods=70)
    counts.iloc[30, 2], counts.iloc[31, 2] = 0, 400
    assert not snapped(long(counts)).warnings


@pytest.mark.parametrize("days", [slice(30, 36), slice(40, 70)], ids=["for a while", "for good"])
def test_a_direction_that_stops_reporting_is_a_gap_and_no_drop(days):
    counts = simulated(periods=70, mean=200)
    rows = layouts.DAILY["directions"](counts)
    lost = rows["code"].eq("K304") & rows["direction"].eq("out") & rows["time"].isin(counts.index[days])
    assert told(rows[~lost]) == ([], ["Dock Gate"])


def test_a_device_that_another_replaces_and_a_weekday_fare_leave_no_gap():
    counts = simulated(periods=70, mean=200)
    rows = layouts.DAILY["directions"](counts)
    replaced = rows["direction"].eq("out") & (rows["time"] > counts.index[30])
    assert not snapped(rows.assign(direction=rows["direction"].mask(replaced, "out 2"))).partial
    assert not snapped(rows[rows["direction"].eq("in") | (rows["time"].dt.day_of_week < 5)]).partial


def test_rows_given_twice_among_parts_are_still_warned_of():
    rows = layouts.DAILY["directions"](simulated())
    assert "--distinct rows" in snapped(pd.concat([rows, rows[:12]])).warnings[0]


def test_districts_and_the_whole_are_left_out():
    counts = simulated()
    sums = {"N": counts[IDS[:3]].sum(axis=1), "S": counts[IDS[3:]].sum(axis=1), "Z": counts.sum(axis=1)}
    places = pd.concat(
        [
            PLACES,
            pd.DataFrame(
                {
                    "code": list(sums),
                    "name": ["North", "South", "City"],
                    "lon": [4.905, 4.915, 4.91],
                    "lat": 52.365,
                }
            ),
        ]
    )
    rows = long(counts.assign(**sums))
    found = snapped(rows, places)
    assert found.hourly.sum() == counts.sum().sum() and found.dropped == {"a total of other rows": 3 * 42}
    assert "No events at" not in said(found) and not snapped(rows, places, as_listed=True).dropped


@pytest.mark.parametrize("zeros", [False, True])
def test_an_id_that_takes_over_from_another_is_the_same_station(zeros):
    counts = simulated(periods=70)
    counts.iloc[60, 0] *= 4
    old = counts.index < counts.index[50]
    rows = long(counts.assign(K301=counts["K301"] * old, K999=counts["K301"] * ~old)).query(
        f"count >= {int(not zeros)}"
    )
    places = pd.concat([PLACES, PLACES[:1].assign(code="K999", lat=52.3602)])
    assert told(rows, places) == ([("Ash Row", counts.index[60], counts.iloc[60, 0])], [])


def test_two_stops_of_one_name_that_are_both_in_use_stay_apart():
    counts = simulated()
    places = PLACES.assign(name=["Ash Row", *layouts.NAMES[:5]], lon=[4.9097, *PLACES["lon"][1:]])
    np.testing.assert_array_equal(read_back(snapped(long(counts), places), counts), counts)


@pytest.mark.parametrize("platforms", [True, False])
def test_platforms_are_counted_at_their_station(platforms, write):
    stations = PLACES.set_axis(["stop_id", "stop_name", "stop_lon", "stop_lat"], axis=1).assign(
        location_type=1
    )
    below = [
        stations.assign(
            stop_id=stations["stop_id"] + way,
            location_type=0,
            parent_station=stations["stop_id"],
            stop_lat=stations["stop_lat"] + 1e-4,
        )
        for way in "NS"
    ]
    stops, counts = write(pd.concat([stations, *below]).to_csv(index=False), "stops.txt"), simulated()
    rows = layouts.DAILY["directions"](counts)
    rows["code"] += rows.pop("direction").map({"in": "N", "out": "S"})
    found = snapped(rows if platforms else long(counts), stops)
    np.testing.assert_array_equal(read_back(found, counts), counts)
    assert not found.warnings


def test_counts_by_the_month_are_analysed():
    counts = simulated("MS", 40, 200, first="2020-01-01")
    counts.iloc[25, 3] *= 3
    rows = layouts.MONTHLY["label"](counts)
    assert told(rows) == ([("Dock Gate", pd.Timestamp("2022-02-01"), counts.iloc[25, 3])], [])
    settings = {"events": rows, "places": PLACES, "chains": 2, "draws": 50, "max_sweeps": 1}
    (found,) = detect(start="2022-02-01", end="2022-03-01", **settings).anomalies.itertuples()
    assert found.observed == counts.iloc[25, 3] and found.expected == pytest.approx(224, rel=0.1)
    with pytest.raises(InputError, match="first of a month"):
        detect(start="2022-02-01", end="2022-02-20", **settings)


def test_events_that_only_name_their_month_are_counted_in_it():
    rows = pd.DataFrame({"Month": ["2024-01", "2024-01", "2024-03"], "Longitude": 4.9, "Latitude": 52.36})
    assert inspect_events(rows).daily.to_dict() == {
        pd.Timestamp("2024-01-01"): 2,
        pd.Timestamp("2024-03-01"): 1,
    }


@pytest.mark.parametrize("places", [PLACES, None], ids=["places", "coordinates"])
def test_several_unnamed_numbers_are_asked_about(places):
    rows = long(simulated(mean=5000), "uu").assign(vv=long(simulated(mean=4000, seed=1))["count"])
    rows = pd.concat(
        [rows.assign(line="A"), rows[rows["code"] < "K303"].assign(line="B", uu=lambda each: each.uu + 77)]
    )
    (question,) = inspect_events(rows.merge(PLACES), places=places).open
    assert "'uu', 'vv'" in question and "--count-col" in question


def test_places_settled_a_few_at_a_time_give_the_same_counts(monkeypatch):
    monkeypatch.setattr(spool, "_MOST_ROWS", 100)
    counts = simulated(seed=5)
    np.testing.assert_array_equal(read_back(snapped(layouts.DAILY["devices"](counts)), counts), counts)


def test_the_sentence_says_how_the_table_was_understood():
    found = inspect_events(layouts.DAILY["devices"](simulated()), places=PLACES)
    assert found.understood == found.notes[0] == found.to_json()["understood"]
    assert all(each in found.understood for each in ("'entries'", "running total", "a day", "'scp'"))
