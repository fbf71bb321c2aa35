"""One set of counts, written in every layout, is read back as it was."""

import numpy as np
import pandas as pd
import pytest

from tests.events.readings import layouts
from tests.events.readings.layouts import read_back, simulated, snapped

KINDS = {
    "h": (layouts.HOURLY, 24 * 9),
    "D": (layouts.DAILY, 45),
    "W-MON": (layouts.WEEKLY, 60),
    "MS": (layouts.MONTHLY, 30),
}
EVERY = [(freq, name) for freq, (named, _) in KINDS.items() for name in named]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("freq", "name"), EVERY)
def test_every_layout_gives_the_same_counts(freq, name, seed, write):
    named, periods = KINDS[freq]
    random = np.random.default_rng([seed, len(name)])
    first = pd.Timestamp(f"{random.integers(2015, 2025)}-{random.integers(4, 9)}-10")
    late = name.startswith(("service", "late"))
    counts = simulated(freq, periods, random.uniform(25, 120), seed, first + pd.Timedelta(hours=4 * late))
    found = snapped(write(named[name](counts).to_csv(index=False)))
    np.testing.assert_array_equal(read_back(found, counts), counts)
    assert found.hourly.sum() == counts.to_numpy().sum() and found.first == counts.index[0]
    assert not found.warnings and not found.partial
    assert found.read == found.used + sum(found.dropped.values())


@pytest.mark.parametrize("name", ["matrix", "matrix with a total", "origins and destinations"])
def test_trips_can_be_counted_where_they_end(name):
    counts = simulated()
    arrivals = layouts.DAILY["matrix"](counts).groupby("time")[layouts.IDS].sum()
    found = snapped(layouts.DAILY[name](counts), at="end")
    np.testing.assert_array_equal(read_back(found, counts), arrivals)
    assert not found.warnings


def test_the_days_of_a_month_across():
    counts = simulated(periods=91, first="2024-04-01")
    rows = layouts.long(counts)
    table = rows.pivot_table(
        "count",
        [rows.code, rows.time.dt.year.rename("year"), rows.time.dt.month.rename("month")],
        rows.time.dt.day,
    )
    found = snapped(table.rename(columns=str).reset_index())
    np.testing.assert_array_equal(read_back(found, counts), counts)


@pytest.mark.parametrize(
    ("column", "settings", "first"),
    [
        ("mmwr_week", {}, "2021-01-03"),
        ("week", {}, "2021-01-04"),
        ("week", {"week_start": "sunday"}, "2021-01-03"),
    ],
)
def test_epidemiological_weeks_start_on_sunday(column, settings, first):
    rows = layouts.long(simulated("W-MON", 20, first="2021-01-04"))
    rows = rows.assign(year=2021, **{column: rows.pop("time").dt.isocalendar().week})
    assert snapped(rows, **settings).first == pd.Timestamp(first)


def test_a_flag_overrides_each_guess():
    hourly, daily = simulated("h", 96), simulated()
    assert snapped(layouts.HOURLY["interval end"](hourly), stamp="start").first.hour == 1
    assert snapped(layouts.long(hourly), stamp="end").first.hour == 23
    in_order = layouts.HOURLY["service day in order"](simulated("h", 96, first="2024-04-15 04:00"))
    assert snapped(in_order, day_start="0").first.hour == 0
    assert snapped(in_order.sort_values(["date", "hour"]), day_start="04:00").first.hour == 4
    totals = layouts.DAILY["running totals"](daily)
    assert snapped(totals, values="counts").hourly.sum() == totals["cases"].sum()
    assert (
        snapped(layouts.DAILY["directions and their total"](daily), part_col="none").hourly.sum()
        == 2 * daily.sum().sum()
    )
    one = snapped(layouts.DAILY["matrix"](daily), across="none", count_col="K302")
    assert one.hourly.sum() == layouts.DAILY["matrix"](daily)["K302"].sum()
