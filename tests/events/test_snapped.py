import errno
import os
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from pyproj import Transformer

from tests.events.town import LAT, LON, STEP, WHEN, row, said, table, town
from tloho_geo.errors import InputError
from tloho_geo.events import EventOptions, cache, snap_events, snapped
from tloho_geo.events.formats import frames

TOWN = town()
MARCH = [(datetime(2024, 3, 1), datetime(2024, 4, 1))]


def scattered(rows=3_000):
    chance = np.random.default_rng(0)
    junction = chance.integers(0, 4, rows)
    stamps = pd.Timestamp("2024-03-01") + pd.to_timedelta(chance.integers(0, 30 * 86_400, rows), "s")
    return pd.DataFrame({"time": stamps, "lat": LAT, "lon": LON + STEP * junction}), junction


def test_overlapping_windows_match_a_plain_count(monkeypatch):
    monkeypatch.setattr(frames, "BATCH_ROWS", 700)
    frame, junction = scattered()
    frame["count"] = np.arange(len(frame)) % 5
    starts = [datetime(2024, 2, 28) + timedelta(minutes=331 * at) for at in range(150)]
    windows = [(start, start + timedelta(minutes=97 * at)) for at, start in enumerate(starts)][::-1]
    found = snap_events(frame, TOWN)
    expected = [
        np.bincount(junction, frame["count"] * frame.time.between(a, b, "left"), 4) for a, b in windows
    ]
    assert found.count(windows).dtype == np.int64
    np.testing.assert_array_equal(found.count(windows), expected)
    by_hour = frame.groupby(frame.time.dt.floor("h"))["count"].sum()
    assert found.hourly.to_dict() == by_hour[by_hour > 0].to_dict()
    assert found.count([]).shape == (0, 4)


def test_windows_include_their_start_and_exclude_their_end(write):
    stamps = ["11:59:59.999", "12:00:00", "17:59:59.999", "18:00:00"]
    found = snap_events(write(table(*(row(f"2024-03-15 {at}", n) for n, at in enumerate(stamps)))), TOWN)
    assert found.count([(datetime(2024, 3, 15, 12), datetime(2024, 3, 15, 18))]).tolist() == [[0, 1, 1, 0]]
    with pytest.raises(InputError, match="whole minutes"):
        found.count([(WHEN, WHEN + timedelta(seconds=30))])


def test_every_row_is_accounted_for_and_stray_years_do_no_harm(write):
    found = snap_events(
        write(table(row(), row(), row(junction=40), row("9999-01-01"), row("1900-01-01"))), TOWN
    )
    assert (found.read, found.used) == (5, 2)
    assert found.dropped == {"placeholder or implausible date": 2, "too far from any road": 1}
    assert (found.first, found.last, len(found.hourly), found.timezone) == (WHEN, WHEN, 1, "Europe/Berlin")


def test_both_ends_of_trips(write):
    header = "start_time,start_lat,start_lon,end_time,end_lat,end_lon\n"
    found = snap_events(
        write(f"{header}{row()},{row(junction=2)}\n{row()},,,\n"), TOWN, EventOptions(at="both")
    )
    assert (found.read, found.used, found.count(MARCH).tolist()) == (4, 3, [[2, 0, 1, 0]])


def test_the_network_shows_swapped_axes_where_both_readings_are_on_land(write):
    path, rome = write(table("2024-03-15 13:45,12.4964,41.9028")), town(12.4964, 41.9028)
    assert "swapped" in said(snap_events(path, rome))
    with pytest.raises(InputError, match="swapped"):
        snap_events(path, rome, EventOptions(x_col="lon", y_col="lat"))


@pytest.mark.parametrize(
    ("lon", "lat", "message"),
    [
        (11.58, 48.14, "about 5.. km from the network.*another city"),
        (-LON, LAT, "longitudes have the wrong sign"),
        (
            *Transformer.from_crs(4326, 32633, always_xy=True).transform(LON, LAT),
            "projected.*--crs EPSG:32633",
        ),
        (0, 0, "0,0"),
    ],
)
def test_events_that_miss_the_network_say_why(write, lon, lat, message):
    with pytest.raises(InputError, match=message):
        snap_events(write(table(f"2024-03-15 13:45,{lat},{lon}")), TOWN, EventOptions(allow_outside=True))


def test_a_file_that_covers_more_than_the_network_needs_the_flag(write):
    path = write(table(row(), row(junction=20), row(junction=30)))
    for _ in range(2):  # the cache must not lift the refusal
        with pytest.raises(InputError, match=r"67% .*--allow-outside"):
            snap_events(path, TOWN)
    found = snap_events(path, TOWN, EventOptions(allow_outside=True))
    assert (found.used, found.from_cache) == (1, True)


def test_a_second_run_does_not_read_the_input(write, monkeypatch):
    path = write(table(row(), row(junction=3), row("")))
    first = snap_events(path, TOWN)
    monkeypatch.setattr(snapped, "planned", None)
    second = snap_events(path, TOWN)
    assert (first.from_cache, second.from_cache) == (False, True)
    for name in ("read", "used", "dropped", "first", "notes", "columns", "fingerprint"):
        assert getattr(first, name) == getattr(second, name)
    assert second.count(MARCH).tolist() == [[1, 0, 0, 1]]


def test_no_change_is_answered_from_stale_work(write, monkeypatch):
    path = write(table(row()))
    snap_events(path, TOWN)
    assert not snap_events(path, TOWN, EventOptions(source_tz="UTC")).from_cache
    assert not snap_events(path, TOWN, max_distance=99).from_cache
    assert snap_events(path, town(LON - STEP)).count(MARCH).tolist() == [[0, 1, 0, 0]]
    before = path.stat()
    write(table(row(junction=2)))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))  # the same size and time, as `cp -p` leaves
    assert snap_events(path, TOWN).count(MARCH).tolist() == [[0, 0, 1, 0]]
    write(table(row()), "new.csv")
    assert snap_events(path.parent, TOWN).used == 2
    monkeypatch.setattr(cache, "reader_version", lambda: "next")
    assert not snap_events(path, TOWN).from_cache


def test_frames_are_known_by_their_content():
    frame = scattered(50)[0].assign(kind="theft")
    snap_events(frame, TOWN)
    assert snap_events(frame.copy(), TOWN).from_cache
    assert not snap_events(frame.assign(kind=["theft"] * 49 + ["arson"]), TOWN).from_cache
    frame.loc[49, "time"] += pd.Timedelta(minutes=1)
    assert not snap_events(frame, TOWN).from_cache


def test_a_cache_damaged_anywhere_never_gives_other_counts(write, empty_cache):
    path = write(table(row(), row(junction=3)))
    snap_events(path, TOWN)
    (entry,) = (empty_cache / "events").iterdir()
    whole = entry.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :] for at in range(0, len(whole), 41)]
    rebuilt = 0
    for content in (b"", whole[: len(whole) // 2], *flipped):
        entry.unlink()
        entry.write_bytes(content)
        found = snap_events(path, TOWN)
        assert (found.used, found.count(MARCH).tolist()) == (2, [[1, 0, 0, 1]])
        rebuilt += not found.from_cache
    assert rebuilt > len(flipped) / 2


def test_the_cache_is_pruned_and_results_in_use_survive_it(write, empty_cache, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 1)
    old = snap_events(write(table(row()), "a.csv"), TOWN)
    abandoned = empty_cache / "events" / ".1.partial.a.zip"
    abandoned.touch()
    os.utime(abandoned, (0, 0))
    new = snap_events(write(table(row()), "b.csv"), TOWN)
    assert [path.stem for path in (empty_cache / "events").iterdir()] == [new.fingerprint]
    assert old.count(MARCH).sum() == 1


def test_a_full_disk_or_an_interruption_leaves_nothing_behind(write, empty_cache, monkeypatch, tmp_path):
    def interrupt(stage, fraction):
        if fraction:
            raise KeyboardInterrupt

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = write(table(row()))
    monkeypatch.chdir(path.parent)
    with pytest.raises(KeyboardInterrupt):
        snap_events(path, TOWN, progress=interrupt)
    monkeypatch.setattr(zipfile.ZipFile, "writestr", full)
    with pytest.raises(InputError, match=r"No space left.*TLOHO_GEO_CACHE"):
        snap_events(path, TOWN)
    assert [each for each in tmp_path.rglob("*") if each.is_file()] == [path]


def _wipe(path, unneeded):
    """Overwrite column chunks, so that reading any of them would fail."""
    layout, content = pq.read_metadata(path), bytearray(path.read_bytes())
    for group in range(layout.num_row_groups):
        for chunk in map(layout.row_group(group).column, range(layout.num_columns)):
            if unneeded(group, chunk.path_in_schema):
                start, size = (
                    chunk.dictionary_page_offset or chunk.data_page_offset,
                    chunk.total_compressed_size,
                )
                content[start : start + size] = b"\xff" * size
    path.write_bytes(content)


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_parquet_reads_only_the_columns_and_row_groups_needed(tmp_path, zone):
    frame = scattered(60_000)[0].sort_values("time").assign(remark="unused")
    frame["time"] = frame.time.dt.tz_localize(zone)
    path, window = tmp_path / "e.parquet", (datetime(2024, 3, 8), datetime(2024, 3, 10))
    frame.to_parquet(path, row_group_size=10_000, index=False)
    whole = snap_events(path, TOWN)
    assert snap_events(path, TOWN, between=MARCH[0]).from_cache
    _wipe(path, lambda group, column: column == "remark" or group > 2)
    part = snap_events(path, TOWN, between=window)
    assert part.dropped["outside the dates needed"] == 60_000 - part.used >= 30_000
    assert part.read == 60_000
    np.testing.assert_array_equal(part.count([window]), whole.count([window]))
    assert snap_events(path, TOWN, between=(window[0], window[1] - timedelta(minutes=5))).from_cache
    with pytest.raises(InputError, match="damaged"):
        snap_events(path, TOWN)
    with pytest.raises(InputError, match="No events fall within the dates needed"):
        snap_events(path, TOWN, between=(datetime(2020, 1, 1), datetime(2020, 2, 1)))


def test_inputs_that_cannot_skip_ignore_the_dates_needed(write):
    path = write(table(row()))
    assert snap_events(path, TOWN, between=(datetime(2020, 1, 1), datetime(2020, 2, 1))).used == 1
    assert snap_events(path, TOWN).from_cache
