"""Stand-in times, rounded coordinates and downloads that were cut short; and published files."""

import json
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from tests.events.checks.incidents import explained, incidents, snap
from tests.events.town import look, said
from tloho_geo.errors import InputError
from tloho_geo.events import EventOptions, inspect_events, snap_events
from tloho_geo.roads import load_network
from tloho_geo.support.flaws import explaining

SOUND = incidents()
DAY = SOUND.time.dt.normalize()


@pytest.mark.parametrize(
    ("clock", "share"), [("00:00", 0.98), ("12:00", 0.6), ("00:01", 0.2), ("09:00", 0.3)]
)
def test_a_time_of_day_that_stands_for_unknown(clock, share):
    untimed = np.random.default_rng(0).random(len(SOUND)) < share
    frame = SOUND.assign(time=SOUND.time.mask(untimed, DAY + pd.Timedelta(clock + ":00")))
    warnings = look(frame).warnings
    assert len(warnings) == 1 and "no time of day" in warnings[0] and f"--drop-time {clock}" in warnings[0]
    mended = look(frame, drop_time=clock)
    assert mended.warnings == [] and mended.usable == np.sum(frame.time.dt.strftime("%H:%M") != clock)


def test_one_day_without_times_explains_its_night_and_afternoon_but_not_the_whole_day():
    snapped = snap(SOUND.assign(time=SOUND.time.mask(DAY == "2024-05-15", DAY)))
    assert len(snapped.warnings) == 1 and "Most rows of 2024-05-15" in snapped.warnings[0]
    assert "00:00" in explained(snapped, window=(datetime(2024, 5, 14, 22), datetime(2024, 5, 15, 4)))
    assert "00:00" in explained(snapped)
    assert (
        explaining(snapped.flaws, datetime(2024, 5, 15), datetime(2024, 5, 16), np.arange(4), 160, 80) == []
    )


@pytest.mark.parametrize("dates", [pd.date_range("2023-01", periods=9, freq=each) for each in ("MS", "ME")])
def test_dates_that_only_say_the_month(dates):
    monthly = SOUND.assign(time=np.resize(dates, len(SOUND)))
    for read in (look, snap):
        with pytest.raises(InputError, match="no day of the month"):
            read(monthly)
    some = SOUND.assign(time=DAY.where(SOUND.index % 2 > 0, monthly.time))
    assert "unknown day" in look(some).warnings[0]


def test_coordinates_rounded_more_coarsely_than_the_junctions_lie():
    chance = np.random.default_rng(0)
    wide = SOUND.assign(
        lon=chance.uniform(13.3, 13.5, len(SOUND)), lat=chance.uniform(52.5, 52.6, len(SOUND))
    )
    assert look(wide.round({"lon": 4, "lat": 4})).warnings == []
    fine, coarse = (wide.round({"lon": digits, "lat": digits}) for digits in (3, 2))
    assert "rounded to about 111 m" in look(fine).warnings[0]
    assert snap(fine, allow_outside=True).warnings == []  # these junctions are 340 m apart
    assert "1,112 m" in " ".join(snap(coarse, allow_outside=True).warnings)
    cells = pd.DataFrame(
        {"time": SOUND.time} | {c: chance.integers(300, 330, len(SOUND)) * 1000 + 500 for c in "xy"}
    )
    assert "1,000 m" in look(cells, crs="EPSG:27700").warnings[0]


def records(rows, first=0):
    return SOUND[first : first + rows].astype({"time": str}).to_dict("records")


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ({"features": records(6_000), "exceededTransferLimit": True}, "exceededTransferLimit"),
        ({"properties": {"exceededTransferLimit": True}, "features": records(7)}, "after 7 rows"),
        ({"result": {"records": records(7), "total": 9_000}}, "8,993 are missing"),
        ({"features": records(7), "numberMatched": 10, "numberReturned": 7}, "3 are missing"),
        ({"total_count": 10, "results": records(7)}, "3 are missing"),
        ({"nhits": 10, "records": records(7)}, "3 are missing"),
        (records(1_000), "exactly 1,000 rows"),
        ({"result": {"records": records(1_000), "total": 1_000}}, None),
        ({"features": records(7), "exceededTransferLimit": False, "numberMatched": "unknown"}, None),
    ],
)
def test_replies_that_were_cut_short(write, reply, words):
    warnings = look(write(json.dumps(reply), "reply.json")).warnings
    assert [words in each and "every page" in each for each in warnings] == [True] * bool(words)


def test_all_the_pages_of_a_download_are_whole(write):
    pages = [write(json.dumps({"records": records(7, at), "total": 14}), f"{at}.json") for at in (0, 7)]
    assert look(pages).warnings == []
    pages = [write(SOUND[at : at + 1_000].to_csv(index=False), f"page{at}.csv") for at in (3_000, 4_000)]
    assert "exactly 1,000 rows" in look(pages[0]).warnings[0]
    assert look(pages).warnings == [] and "last page" in said(look(pages))


@pytest.mark.parametrize(
    ("events", "places"),
    [
        ("manhattan/uber-raw-data-*.zip", None),
        ("edinburgh/trips_*", None),
        ("manhattan_zones/yellow*", "manhattan_zones/taxi_zones.zip"),
        ("chicago_l/rides*", "chicago_l/stops.csv"),
    ],
)
def test_sound_published_files_get_no_warning(real_data, events, places):
    assert inspect_events(real_data / events, places=places and real_data / places).warnings == []


def test_the_batch_in_st_louis_is_explained_and_its_protest_is_not(real_data):
    roads = load_network(real_data / "stlouis" / "roads.geojson.gz")
    snapped = snap_events(real_data / "stlouis" / "crimes_*", roads, EventOptions(crs="ESRI:102696"))
    assert "18 at one point at 2017-09-15 09:00" in " ".join(snapped.warnings)

    def said_of(lat, lon, metres, start, usual):
        window = start, start + pd.Timedelta(hours=12)
        near = np.flatnonzero(np.hypot((roads.lon - lon) * 86_800, (roads.lat - lat) * 111_200) < metres)
        return explaining(snapped.flaws, *window, near, snapped.count([window])[0, near].sum(), usual)

    assert "09:00" in said_of(38.625, -90.1992, 400, datetime(2017, 9, 15, 6), 2)[0]
    assert said_of(38.647, -90.262, 800, datetime(2017, 9, 15, 18), 1.5) == []
