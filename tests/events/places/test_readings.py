"""Tables of counts, in the shapes that they are published in."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.events.places.district import (
    END,
    IDS,
    NAMES,
    START,
    counted,
    readings,
    snap,
    stations,
    totals,
    zones,
)  # fmt: skip
from tloho_geo.errors import InputError

RANDOM = np.random.default_rng(2)


@pytest.mark.parametrize(("every", "minutes"), [("15min", 15), ("h", 60), ("D", 1440)])
def test_the_count_and_the_period_come_from_the_values(every, minutes):
    rows = readings(every)
    beside = rows.assign(n0=np.arange(len(rows)), docks=rows.qq * 3, warmth=rows.when.dt.hour % 7)
    found = snap(beside.sample(frac=1, random_state=0) if minutes == 15 else beside, stations())
    assert (found.period, found.columns["count"], found.omits_zeros) == (minutes, "zz", False)
    assert found.count([(START, END)])[0].tolist() == totals(rows)


def test_small_counts_are_not_taken_for_a_description_of_their_place():
    rows = readings("5min").assign(zz=lambda frame: RANDOM.poisson(1, len(frame)), **{"counter number": 4})
    assert counted(rows, stations()) == totals(rows)


def test_a_total_is_preferred_to_its_directions_and_a_tie_is_asked_about():
    rows = readings().assign(yy=lambda frame: RANDOM.poisson(50, len(frame)))
    with pytest.raises(InputError, match=r"'zz', 'yy'.*--count-col"):
        counted(rows, zones())
    rows["ww"] = rows.zz + rows.yy
    assert counted(rows, zones()) == totals(rows, "ww")


def test_numbered_directions_are_not_sensors():
    rows = readings().assign(lane_7=lambda frame: frame.zz // 3, lane_8=lambda frame: frame.zz - frame.lane_7)
    assert counted(rows, stations()) == totals(rows)


def test_entries_and_exits_are_the_two_ends():
    rows = readings().rename(columns={"zz": "entries"}).assign(exits=lambda frame: frame.entries[::-1].values)
    assert counted(rows, zones()) == totals(rows, "entries")
    assert counted(rows, zones(), at="end") == totals(rows, "exits")
    assert sum(counted(rows, zones(), at="both")) == 2 * rows.entries.sum()


def test_readings_split_by_fare():
    rows = pd.concat(
        [readings().assign(fare=fare, zz=lambda f, k=k: f.zz // k) for k, fare in ((1, "full"), (3, "child"))]
    )
    assert counted(rows, stations()) == totals(rows)


def test_trips_with_rounded_stamps_count_once_each():
    rows = readings().sample(2_000, replace=True, random_state=0)
    rows["zz"] = RANDOM.integers(60, 3_000, len(rows))
    found = snap(rows, zones())
    assert (found.period, found.count([(START, END)]).sum()) == (None, 2_000)


def test_a_zero_is_a_record_and_a_blank_is_not(write):
    rows = readings().astype({"zz": object})
    rows.loc[:4, "zz"] = [0, "", "N/A", -1, 5]
    found = snap(write(rows.to_csv(index=False)), stations())
    assert found.dropped == {"no reading": 2, "a negative reading": 1}
    ((minute, junction, count),) = found.records(START, START + timedelta(hours=1))
    assert (junction.tolist(), count.tolist()) == ([0, 4, 5], [0, 5, rows.zz[5]])
    assert set(minute) == {(START - datetime(1970, 1, 1)) // timedelta(minutes=1)}


def test_a_table_that_leaves_out_its_zeros_says_so():
    rows = readings().assign(zz=lambda frame: RANDOM.poisson(1.5, len(frame)))
    assert snap(rows[rows.zz > 0], zones()).omits_zeros and not snap(rows, zones()).omits_zeros


@pytest.mark.parametrize("titles", [NAMES, IDS, np.array(IDS, float), [f"counter_{each}" for each in IDS]])
@pytest.mark.parametrize("band", ["{0}:00-{0}:59", "{0}"])
def test_a_column_for_each_sensor(titles, band, write):
    rows = readings()
    table = rows.pivot_table("zz", "when", "qq").set_axis(titles, axis=1)
    table["Lost Lane" if "-" in band else ""] = 3
    table.iloc[0, 0] = np.nan
    table.insert(0, "Time", [band.format(hour) for hour in table.index.hour])
    table.insert(0, "Date", table.index.date)
    found = snap(write(table.to_csv(index=False)), stations())
    assert found.dropped == {"an id that is not among the places": 72, "no reading": 1}
    assert found.period == 60 and found.count([(START, END)])[0].tolist() == totals(rows[1:])


@pytest.mark.parametrize("title", ["{0:02}:00-{1:02}:00", "H{1:02}", "{0}", "{2}:00-{3}:00{4}"])
def test_a_column_for_each_hour(title, write):
    rows = readings()
    table = rows.pivot_table("zz", [rows.when.dt.date.rename("date"), rows.qq], rows.when.dt.hour)
    table.columns = [
        title.format(h, h + 1, (h - 1) % 12 + 1, h % 12 + 1, "PM" if h >= 12 else "AM") for h in range(24)
    ]
    windows = [(START + timedelta(hours=h), START + timedelta(hours=h + 1)) for h in range(72)]
    assert snap(write(table.to_csv()), stations()).count(windows).ravel().tolist() == rows.zz.tolist()


def test_origins_and_destinations_without_a_header(write):
    codes = ["12TH", "ASHB", "BALB", "CIVC", "DALY", "EMBR"]
    rows = readings().merge(pd.DataFrame({"to": codes}), how="cross")
    rows = rows.assign(
        zz=RANDOM.geometric(0.2, len(rows)), code=rows.qq.map(dict(zip(IDS, codes, strict=True)))
    )
    table = pd.concat([rows.when.dt.date, rows.when.dt.hour, rows.code, rows.to, rows.zz], axis=1)
    file, places = write(table.to_csv(index=False, header=False)), stations().assign(ref=codes)
    with pytest.raises(InputError, match='--place-col "column 3" or --place-col "column 4"'):
        snap(file, places)
    found = snap(file, places, place_col="column 3")
    assert found.period == 60 and found.count([(START, END)])[0].tolist() == totals(rows)


def test_satscan_files(write):
    cases = write("10001 2 2024/3/13\n10002   1 2024/3/14 \n10001 3 2024/3/15\n", "fever.cas")
    places = write("10002 40.7152 -73.9877\n10001  40.7506 -73.9971\n", "fever.geo")
    found = snap(cases, places)
    assert (found.count([(START, END)])[0].tolist(), found.period, found.timezone) == (
        [1, 5],
        None,
        "America/New_York",
    )
