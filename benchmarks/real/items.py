"""What a folder of `discover` tells, as one ranked list."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from benchmarks.results import Record, Results


class Part(NamedTuple):
    """Some places, or the whole area, moving one way for one stretch of time."""

    direction: str | None  # None where no change is claimed: a gap, or a holiday without a figure
    start: pd.Timestamp
    end: pd.Timestamp
    places: pd.DataFrame | None  # id, lon and lat; None for the whole area


class Item(NamedTuple):
    rank: int
    title: str
    parts: list[Part]


def read_items(results: Results) -> list[Item]:
    if results.has("briefing.csv"):
        return list(_briefing(results))
    return [Item(rank, title, [part]) for rank, (title, part) in enumerate(_three_lists(results), 1)]


def _part(results: Results, record: Record, direction: str | None, places: pd.DataFrame | None) -> Part:
    return Part(direction, pd.Timestamp(record["start"]), results.end_of(record), places)


def _three_lists(results: Results) -> Iterator[tuple[str, Part]]:
    for each in results.table("scan.csv"):
        places = results.places.iloc[results.junctions_of(each)]
        yield each["name"], _part(results, each, each["direction"], places)
    for each in results.summary["citywide"]:
        claimed = each["kind"] != "gap" and each["ratio"] is not None
        direction = ("up" if each["ratio"] > 1 else "down") if claimed else None
        yield each["text"], _part(results, each, direction, None)
    for each, junctions in results.lasting:
        direction = "up" if each["weekly_after"] > each["weekly_before"] else "down"
        yield each["name"], _part(results, each, direction, results.places.iloc[junctions])


def _briefing(results: Results) -> Iterator[Item]:
    rows = results.table("briefing_places.csv")
    for item in results.table("briefing.csv"):
        own = [each for each in rows if each["rank"] == item["rank"]]
        if item["kind"] == "area":
            parts = [_part(results, item, item["direction"], None)]
        elif item["direction"] == "both":
            parts = [_part(results, each, each["direction"], _places([each])) for each in own]
        else:
            parts = [_part(results, item, item["direction"], _places(own))]
        yield Item(item["rank"], item["title"], parts)


def _places(rows: list[Record]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["junction", "lon", "lat"]).rename(columns={"junction": "id"})
