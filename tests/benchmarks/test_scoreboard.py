import json

import pandas as pd
import pytest

from benchmarks.real.board import scoreboard
from benchmarks.real.items import Item, Part, read_items
from benchmarks.real.scoring import finds, finds_strictly, score
from benchmarks.results import Results
from tests import stations
from tests.benchmarks import briefings

NOON = pd.Timestamp("2024-05-01 12:00")
METRE = 1 / 111_319.5  # in degrees along the equator


def hour(number):
    return (NOON + pd.Timedelta(hours=number)).isoformat()


def event(**other):
    usual = {"start": hour(0), "end": hour(8), "direction": "up", "scope": "local"}
    return usual | {"points": [[0, 0]], "metres": 100} | other


def part(start=0, end=8, metres=0, direction="up"):
    places = (
        None if metres is None else pd.DataFrame({"id": ["a", "b"], "lon": [1, metres * METRE], "lat": 0})
    )
    return Part(direction, pd.Timestamp(hour(start)), pd.Timestamp(hour(end)), places)


@pytest.mark.parametrize(
    ("within", "beyond"),
    [
        ({"metres": 249}, {"metres": 251}),
        ({"end": 32}, {"end": 33}),
        ({"end": 2}, {"end": 1.9}),
        ({"start": 7, "end": 15}, {"start": 8, "end": 16}),
        ({"start": -7, "end": 1}, {"start": -8, "end": 0}),
        ({}, {"direction": "down"}),
        ({}, {"metres": None}),
    ],
)
def test_each_limit_of_the_rule(within, beyond):
    assert finds(part(**within), event()) and not finds(part(**beyond), event())


def test_an_event_may_be_of_the_area_or_of_named_places():
    assert finds(part(metres=None), event(scope="area")) and not finds(part(), event(scope="area"))
    assert finds(part(metres=900), event(places=["b"])) and not finds(part(), event(places=["c"]))


def test_manhattans_rule_follows_a_route_and_allows_less():
    route = event(points=[[0, -0.01], [0, 0.01]])
    assert finds_strictly(part(end=17, metres=99), route) and not finds(part(), route)
    assert not finds_strictly(part(end=18), route) and not finds_strictly(part(metres=101), route)


def test_the_first_item_gives_the_rank_and_a_gap_told_as_one_is_on_no_fault():
    parts = {2: part(metres=None, direction=None), 30: part(metres=900), 31: part(), 32: part()}
    items = [Item(rank, "", [each]) for rank, each in parts.items()]
    fault = {"start": hour(1), "end": hour(2)}
    scored = score(items, [event(), event(metres=900), event(scope="area")], [fault], finds)
    assert [rank for _, rank in scored.ranks] == [31, 30, None] and (scored.found(), scored.found(30)) == (
        2,
        1,
    )
    assert [item.rank for item, _ in scored.on_faults] == [30, 31, 32]
    at_a_place = score(items, [], [fault | {"points": [[0, 0]]}], finds)
    assert [item.rank for item, _ in at_a_place.on_faults] == [31, 32]


def test_a_briefing_is_read_in_place_of_the_three_lists(tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({"window": {"end": hour(100)}}))
    whole = {"title": "", "start": hour(0), "end": hour(90)}
    items = [
        whole | {"rank": 1, "kind": "area", "direction": "down"},
        whole | {"rank": 2, "kind": "local", "direction": "both"},
        whole | {"rank": 3, "kind": "lasting", "direction": "up", "end": None},
    ]
    places = [
        {
            "rank": 2,
            "junction": "007",
            "lon": 0,
            "lat": 0,
            "start": hour(0),
            "end": hour(8),
            "direction": "up",
        },
        whole | {"rank": 2, "junction": "008", "lon": 1, "lat": 0, "direction": "down"},
        whole | {"rank": 3, "junction": "009", "lon": 2, "lat": 0, "direction": "up", "end": None},
    ]
    briefings.write(tmp_path, items, places)
    events = [
        event(scope="area", direction="down", end=hour(90)),
        event(),
        event(direction="down"),
        event(direction="down", end=hour(90), places=["008"]),
        event(start=hour(95), end=hour(120), points=[[2, 0]]),
    ]
    assert [rank for _, rank in score(read_items(Results(tmp_path)), events, [], finds).ranks] == [
        1,
        2,
        None,
        2,
        3,
    ]


@pytest.mark.slow
def test_any_folder_with_a_known_json_is_run_and_scored(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("TLOHO_GEO_DATA", str(tmp_path))
    monkeypatch.setenv("TLOHO_GEO_THREADS", "1")
    for name in ("manhattan", "town"):
        (tmp_path / name).mkdir()
    planted = {
        "Fair": ([106], 30, 32, 5),
        "Storm": (stations.IDS, 45, 46, 0.4),
        "Move": ([119], 60, 98, 0.3),
        "Rumour": ([110], 10, 11, 1),
    }
    stations.readings(98, planted.values()).to_csv(tmp_path / "town" / "rows.csv", index=False)
    stations.STOPS.to_csv(tmp_path / "town" / "stops.csv", index=False)
    events = [
        {"name": name, "start": str(stations.day(start)), "end": str(stations.day(end)), "metres": 10}
        | {"direction": "up" if ratio > 1 else "down", "scope": "area" if len(ids) > 1 else "local"}
        | {"points": stations.STOPS[stations.STOPS["place"].isin(ids)][["lon", "lat"]].to_numpy().tolist()}
        for name, (ids, start, end, ratio) in planted.items()
    ]
    known = {"args": ["--events", "rows.csv", "--places", "stops.csv"], "events": events}
    (tmp_path / "town" / "known.json").write_text(json.dumps(known))
    assert not scoreboard(["town"], tmp_path / "out", run=False) and "no results" in capsys.readouterr().out
    assert scoreboard(["town"], tmp_path / "out")
    printed = capsys.readouterr().out
    ranks = ["rank 1  2023-03-03  Move", "rank 2  2023-02-01  Fair", "rank 3  2023-02-16  Storm"]
    assert all(
        line in printed for line in (*ranks, "missed  2023-01-12  Rumour", "| All | 3 of 4 | 3 | 3 | 0 |")
    )
    assert float((tmp_path / "out" / "town.cpu").read_text()) > 0
    assert scoreboard(["town"], tmp_path / "out", run=False) and capsys.readouterr().out == printed
