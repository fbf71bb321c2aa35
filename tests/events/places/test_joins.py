"""Finding the join, and counting coordinates into places."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from tests.events.places import district
from tests.events.places.district import IDS, NAMES, START, counted, look, readings, stations, totals, zones
from tests.events.town import said
from tloho_geo.errors import InputError
from tloho_geo.events import inspect_events
from tloho_geo.events.places.keys import Key


def trips(size=600):
    random = np.random.default_rng(1)
    start = START + pd.to_timedelta(np.sort(random.integers(0, 200_000, size)), "s")
    return pd.DataFrame(
        {
            "pickup_time": start,
            "dropoff_time": start + pd.to_timedelta(random.integers(60, 3_000, size), "s"),
            "passengers": 6 + random.geometric(0.5, size),
            "PU_ref": random.choice(IDS, size),
            "DO_ref": random.choice(IDS, size),
        }
    )


def by_place(ids):
    return [int(np.sum(ids == each)) for each in IDS]


@pytest.mark.parametrize(
    ("text", "place"),
    [("007", 0), ("7.0", 0), ("7,0", 0), ("70", -1), ("0.7", -1), ("41,330", 1), ("st  ANNES", 2), ("a1", 3),
     ("A1", 4), ("12-3", -1), ("1.70310101e+10", 6)],
)  # fmt: skip
def test_spellings(text, place):
    key = Key("id", pa.array(["7", "41330", " St. Anne's", "a1", "A1", "1-23", "17031010100"]))
    assert key.find([text])[0] == place


def test_names_for_ids_and_what_is_left_over():
    events = readings()
    spelt = dict(zip(IDS, [f" {name.upper()} " for name in NAMES], strict=True)) | {12: "Airport"}
    events["qq"] = events.qq.map(spelt)
    events.loc[0, "qq"] = ""
    found = look(events, stations())
    assert found.dropped == {"an id that is not among the places": 72, "no place id": 1}
    assert found.to_json()["places"] == {
        "file": "the places", "kind": "stations", "count": 6, "without_events": 1, "column": "qq",
        "key": "title", "matched": 359, "unmatched": 72, "unmatched_ids": {"Airport": 72},
        "period": 60,
    }  # fmt: skip
    assert "359 of 431 rows matched" in said(found) and "No events at 1 of the 6 stations" in said(found)


def test_two_plausible_keys_are_asked_about():
    places = zones().assign(other=IDS[::-1])
    with pytest.raises(InputError, match="--place-key ref or --place-key other"):
        counted(readings(), places)
    assert counted(readings(), places, place_key="other") == totals(readings())[::-1]
    assert look(readings(), zones().assign(twin=IDS, OBJECTID=IDS[::-1])).open == []


def test_trips_at_either_end():
    rows = trips()
    starts, ends = by_place(rows.PU_ref), by_place(rows.DO_ref)
    assert counted(rows, zones()) == starts
    assert counted(rows, zones(), at="end") == counted(rows, zones(), place_col="DO_ref") == ends
    assert counted(rows, zones(), at="both") == np.add(starts, ends).tolist()
    assert district.snap(rows, zones()).period is None
    with pytest.raises(InputError, match="each trip's end"):
        counted(rows.drop(columns="DO_ref").rename(columns={"PU_ref": "ref"}), zones(), at="end")


def test_an_amount_is_not_taken_for_ids():
    with pytest.raises(InputError, match=r"no ids that match.*--place-col"):
        look(trips().drop(columns=["PU_ref", "DO_ref"]), zones())


def test_most_rows_without_a_place_need_leave():
    assert "perhaps by chance" in look(readings(), zones()[:2]).open[0]
    with pytest.raises(InputError, match=r"144 of 432 rows matched.*--allow-outside"):
        counted(readings(), zones()[:2], place_col="qq")
    assert counted(readings(), zones()[:2], place_col="qq", allow_outside=True) == totals(readings())[:2]


def test_coordinates_are_counted_into_places_and_overrule_ids_of_something_else():
    rows = trips()
    at = stations().set_index("ref").loc[rows.PU_ref]
    events = pd.DataFrame(
        {"time": rows.pickup_time, "ward": rows.DO_ref, "lat": at.lat.values + 0.001, "lon": at.lon.values}
    )
    events.loc[0, "lat"] = 52.6
    for places, reason in ((zones(), "too far from any zone"), (stations(), "too far from any station")):
        assert counted(events, places) == by_place(rows.PU_ref[1:])
        assert look(events, places).dropped == {reason: 1}


def test_a_refusal_names_places(write):
    with pytest.raises(InputError, match="--places"):
        inspect_events(readings())
    files = write("A1\t1\t2023/03/13\n", "fever.cas"), write("A1\t40.75\t-73.99\n", "zips.geo")
    with pytest.raises(InputError, match=r"--places zips\.geo"):
        inspect_events(files)


@pytest.mark.parametrize(
    ("text", "place"),
    [("LOOP", 0), ("Briar Forest", 1), ("Saint Anne Street", 2), ("5th Ave at Main", 3),
     ("Main & 6th Ave", -1),
     ("WASHINGTON AVENUE COALITION / MEMORIAL P", 4), ("Washington", -1), ("North Loop", -1),
     ("Forest Briar", -1)],
)  # fmt: skip
def test_names_that_are_plainly_the_same(text, place):
    names = ["The Loop", "Briarforest Area", "St. Anne St", "Main & 5th Avenue"]
    key = Key("name", pa.array([*names, "Washington Avenue Coalition / Memorial Park"]))
    assert key.find([text])[0] == place


def test_a_busy_place_that_is_lost_is_warned_of_by_name_and_weight():
    events = readings().assign(qq=lambda rows: rows.qq.map(dict(zip(IDS, NAMES, strict=True))))
    lost = events[:4].assign(qq="Centre", zz=20_000)
    (warning,) = look(pd.concat([events, lost]), zones()).warnings
    assert f"'Centre' ({80_000 / (80_000 + events.zz.sum()):.1%})" in warning
    assert not look(pd.concat([events, lost.assign(zz=1)]), zones()).warnings


def test_rows_whose_id_no_place_has_go_by_their_name_or_coordinates():
    rows = trips().rename(columns={"PU_ref": "ref"}).drop(columns=["DO_ref", "dropoff_time"])
    right, rows = by_place(rows.ref), rows.merge(stations(), "left")
    rows["ref"] = rows.ref.replace(8, 808).astype("Int64").mask(rows.index % 50 == 0)
    assert counted(rows.drop(columns="title"), zones()) == right
    named = rows.drop(columns=["lat", "lon"]).rename(columns={"title": "stop_name"})
    assert counted(named, stations(), place_col="ref") == right
    rows.loc[rows.ref == 808, "lat"] += 0.002  # another station, which the list lacks
    assert counted(rows.drop(columns="title"), stations())[1] < 5


def test_of_two_joins_that_agree_the_one_that_places_more_rows_is_taken():
    short = dict(zip(IDS, ["NA", "BO", "TO", "MI", "RM", "PA"], strict=True))
    events = readings().assign(province=lambda rows: rows.qq.map(short), land="IT")
    places = stations().assign(province=short.values(), land="IT")
    assert counted(events.rename(columns={"qq": "ref"}), places) == totals(readings())


def test_small_whole_numbers_that_name_origins_are_no_chance_match():
    places = pd.DataFrame(
        {"id": range(1, 41), "lon": 13.4 + np.arange(40) / 200, "lat": 52.52 + np.arange(40) % 2 / 100}
    )
    rows = trips().rename(columns={"PU_ref": "origin_id", "DO_ref": "destination_id"})
    assert counted(rows, places)[6:12] == by_place(rows.origin_id)
