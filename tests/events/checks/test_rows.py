"""Repeats, batches, fallback points and huge rows: the warning, the finding it explains, and its remedy."""

import json
from dataclasses import asdict
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from tests.events.checks.incidents import WINDOW, at_junction, explained, incidents, plus, snap
from tests.events.places import district
from tests.events.town import LAT, LON, STEP, look
from tloho_geo.errors import InputError
from tloho_geo.events import leaving_out
from tloho_geo.events.checks import survey
from tloho_geo.support.flaws import Flaw, explaining

SOUND = incidents()
STAMP = "2024-05-15 14:07"


def test_sound_rows_get_no_warning_however_coarse_their_stamps_and_places():
    docks = SOUND.assign(lon=(SOUND.lon / 0.0007).round() * 0.0007, lat=LAT)
    for frame in (SOUND, docks, *(docks.assign(time=docks.time.dt.floor(unit)) for unit in ("h", "D"))):
        assert snap(frame).warnings == snap(frame.drop(columns="case_no")).warnings == []
    halves = [docks.iloc[at::2].assign(time=docks.time.dt.floor("D")) for at in (0, 1)]
    assert look(halves).to_json()["warnings"] == []


def test_a_true_surge_is_not_explained_away():
    surge = incidents(80, 1).assign(time=pd.date_range(*WINDOW, periods=80).floor("min"))
    for frame in (surge, surge.assign(lon=LON, lat=LAT)):
        snapped = snap(plus(SOUND, frame))
        assert (snapped.warnings, explained(snapped)) == ([], "")


def test_one_incident_in_many_rows():
    frame = plus(SOUND, at_junction([STAMP] * 18, ids=["BUS"] * 18)).rename_axis("OBJECTID").reset_index()
    snapped = snap(frame)
    assert len(snapped.warnings) == 1 and f"18 alike at {STAMP}" in snapped.warnings[0]
    assert "--distinct case_no" in explained(snapped, [1]) and not explained(snapped, [3])
    mended = snap(frame, distinct="case_no")
    assert (mended.warnings, mended.flaws, mended.dropped) == ([], (), {leaving_out.REPEATED: 17})
    assert snap(frame, distinct="rows").used == snapped.used == len(frame)


@pytest.mark.parametrize("column", ["case_no", "αριθμός", None])
def test_a_row_for_each_person_throughout(column):
    people = SOUND.loc[SOUND.index.repeat(np.random.default_rng(1).integers(1, 4, len(SOUND)))]
    people = people.rename(columns={"case_no": column}) if column else people.drop(columns="case_no")
    warnings = look(people).warnings
    assert len(warnings) == 1 and "each person" in warnings[0] and (column or "time-place") in warnings[0]
    assert look(people, distinct=column or "rows").usable == len(SOUND)


@pytest.mark.parametrize("most", [200_000, 1_000])
@pytest.mark.parametrize("columns", [slice(None), slice(1, None)])
def test_exports_that_overlap(write, monkeypatch, most, columns):
    monkeypatch.setattr(survey, "MOST_EVENTS", most)
    frame = SOUND.iloc[:, columns]
    files = [
        write(frame[frame.time < "2024-05-16"].to_csv(index=False), "old/export.csv"),
        write(frame[frame.time >= "2024-05-15"].iloc[:, ::-1].to_csv(index=False, sep=";"), "new/export.csv"),
    ]
    snapped = snap(files)
    assert len(snapped.warnings) == 1 and "across files" in snapped.warnings[0]
    assert "on 2024-05-15" in snapped.warnings[0] and "overlap" in explained(snapped)
    assert not explained(snapped, window=(datetime(2024, 5, 17, 12), datetime(2024, 5, 17, 18)))
    mended = snap(files, distinct="rows")
    assert (mended.used, mended.warnings, mended.read) == (len(SOUND), [], snapped.read)


def test_distinct_ids_that_are_blank_or_used_again():
    frame = at_junction([STAMP, STAMP, STAMP, STAMP, "2025-05-15 10:00"], ids=["", None, "7", " 7", "7"])
    found = look(frame, distinct="CASE_NO")
    assert found.usable == 3 and "on another date" in " ".join(found.notes)
    assert look(frame, distinct="case_no,time").usable == 4
    with pytest.raises(InputError, match=r"no column 'id'.*time-place"):
        look(frame, distinct="id")


def test_hashes_seen_match_a_set_also_once_they_lie_on_disk(monkeypatch):
    monkeypatch.setattr(leaving_out, "_LARGEST_RUN", 200)
    values, seen = np.random.default_rng(0).integers(0, 2_000, 3_000).astype(np.uint64), leaving_out.Seen()
    again = np.concatenate([seen.again(part) for part in np.split(values, 30)])
    assert again.tolist() == pd.Series(values).duplicated().tolist()


def test_a_batch_under_one_stamp_explains_only_a_finding_that_rests_on_it():
    frame = plus(SOUND, at_junction([STAMP] * 18))
    snapped = snap(frame)
    assert len(snapped.warnings) == 1 and f"18 at one point at {STAMP}" in snapped.warnings[0]
    assert f'--drop-time "{STAMP}"' in explained(snapped, [1])
    assert explaining(snapped.flaws, *WINDOW, np.array([1]), 37, 1.5) == []
    assert snap(frame, drop_time=STAMP).dropped == {leaving_out.AT_TIME: 18}
    assert snap(frame, distinct="time-place").used == len(SOUND) + 1


def test_a_batch_all_over_the_city():
    snapped = snap(plus(SOUND, incidents(60, 2).assign(time=pd.Timestamp(STAMP))))
    assert len(snapped.warnings) == 1 and "60 across the city" in snapped.warnings[0]
    assert STAMP in explained(snapped)


def test_a_fallback_point():
    frame = SOUND.copy()
    lost = (frame.index % 25 == 0) | (frame.time.between(*WINDOW) & (frame.index % 4 > 0))
    frame.loc[lost, ["lon", "lat"]] = LON + STEP, LAT
    snapped, point = snap(frame), f"{LON + STEP:.6f},{LAT:.6f}"
    assert len(snapped.warnings) == 1 and f"--drop-point {point}" in snapped.warnings[0]
    assert point in explained(snapped, [1])
    other_day = datetime(2024, 5, 14), datetime(2024, 5, 15)
    assert explaining(snapped.flaws, *other_day, np.array([1]), 60, 30) == []
    mended = snap(frame, drop_point=point)
    assert (mended.warnings, mended.dropped) == ([], {leaving_out.AT_POINT: lost.sum()})
    assert "No row was left out by --drop-point" in " ".join(snap(frame, drop_point="1,2").notes)
    docks = frame.rename(columns={"lon": "start_lon", "lat": "start_lat"})
    assert snap(docks.assign(start_station_name=np.where(lost, "Central", "Other"))).warnings == []


def test_one_huge_row():
    frame = plus(SOUND.assign(count=1), at_junction([STAMP]).assign(count=500))
    snapped = snap(frame)
    assert len(snapped.warnings) == 1 and "counts 500 events" in snapped.warnings[0]
    assert "--max-count 499" in explained(snapped, [1])
    assert snap(frame, max_count=499).dropped == {leaving_out.TOO_MANY: 1}


def daily_readings():
    days = pd.date_range("2024-04-20", periods=49)
    frame = pd.DataFrame({"date": days.repeat(6), "ref": np.tile(district.IDS, len(days))})
    return frame.assign(rides=np.random.default_rng(0).poisson(500, len(frame)))


@pytest.mark.parametrize(("rides", "is_flaw"), [(5_000, False), (99_999, True)])
def test_a_festival_is_no_huge_row_but_a_code_for_unknown_is(rides, is_flaw):
    frame = daily_readings()
    frame.loc[(frame.date == "2024-05-15") & (frame.ref == 8), "rides"] = rides
    snapped = district.snap(frame, district.stations())
    day = datetime(2024, 5, 15), datetime(2024, 5, 16)
    assert (bool(snapped.warnings), bool(explained(snapped, [1], day))) == (is_flaw, is_flaw)


def test_readings_given_twice_unlike_those_of_two_directions():
    frame, day = daily_readings(), (datetime(2024, 5, 15), datetime(2024, 5, 16))
    revised = plus(frame, frame[frame.date == "2024-05-15"].assign(rides=510))
    snapped = district.snap(revised, district.stations())
    assert "Readings are repeated: 6" in snapped.warnings[0] and "time-place" in explained(snapped, [1], day)
    assert (
        district.snap(revised, district.stations(), distinct="time-place").hourly.sum() == frame.rides.sum()
    )
    both_ways = plus(frame.assign(way="N"), frame.assign(way="S", rides=frame.rides[::-1].to_numpy()))
    assert district.look(both_ways, district.stations()).warnings == []
    assert "repeated: 294" in district.look([frame, frame.copy()], district.stations()).warnings[0]


def test_counts_with_coordinates_given_twice():
    frame = (
        daily_readings().assign(lon=lambda rows: LON + 0.0021 * (rows.ref - 7), lat=LAT).drop(columns="ref")
    )
    assert snap(frame).warnings == []
    assert "Readings are repeated: 6" in snap(plus(frame, frame[60:66].assign(rides=510))).warnings[0]


def test_flaws_stay_small_and_survive_json_and_the_cache():
    frame = incidents(30_000)
    frame.loc[::10, ["lon", "lat"]] = LON, LAT
    frames = [plus(frame, frame[::3]), frame[::2]]
    snapped = snap(frames)
    saved = json.dumps([asdict(flaw) for flaw in snapped.flaws])
    assert {flaw.kind for flaw in snapped.flaws} >= {"overlap", "repeats", "fallback"} and len(
        saved
    ) < 100_000
    assert snap(frames).from_cache and snap(frames).flaws == snapped.flaws
    loaded = [Flaw(**each) for each in json.loads(saved)]
    asked = *WINDOW, np.arange(4), 400, 150
    assert explaining(loaded, *asked) == explaining(snapped.flaws, *asked)
