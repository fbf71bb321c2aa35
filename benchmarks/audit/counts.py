"""Plain counts of the input, over any places and times."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely

from benchmarks.audit.snapping import snap
from benchmarks.results import Results

DAY, WEEK = pd.Timedelta(days=1), pd.Timedelta(weeks=1)

Moment = str | pd.Timestamp
Places = Sequence[int] | None  # positions in the network; None for all


@dataclass(frozen=True)
class Counts:
    rows: pd.DataFrame  # time, place and count, in order of time
    readings: bool  # an absent row is no reading; among events it is a zero

    @classmethod
    def of(cls, table: pd.DataFrame, results: Results) -> "Counts":
        by_id = "place" in table and ("lon" not in table or "place" in results.summary["events"]["columns"])
        if by_id:
            which, ids = pd.factorize(table["place"], use_na_sentinel=False)
            place = pd.Index(map(_folded, results.places["id"])).get_indexer(list(map(_folded, ids)))[which]
            if "lon" in table:
                place = _by_name_or_position(table, place, results)
        else:
            place = snap(table, results.network, results.study.get("max_distance"))
            place = _after_moves(table, place) if "dock" in table else place
        time = table["time"].astype("datetime64[ns]")
        rows = pd.DataFrame({"time": time, "place": place, "count": table.get("count", 1)}).dropna()
        rows = rows[(rows["place"] >= 0) & (rows["count"] >= 0)].astype({"count": int})
        return cls(rows.sort_values("time", ignore_index=True), by_id and "count" in table)

    def within(self, start: Moment, end: Moment, places: Places = None) -> pd.DataFrame:
        first, last = (self.rows["time"].searchsorted(pd.Timestamp(each)) for each in (start, end))
        rows = self.rows.iloc[first:last]
        return rows if places is None else rows[rows["place"].isin(places)]

    def total(self, start: Moment, end: Moment, places: Places = None) -> int:
        return int(self.within(start, end, places)["count"].sum())

    @cached_property
    def step(self) -> pd.Timedelta:
        """What one reading covers."""
        return self.rows["time"].drop_duplicates().diff().mode().iloc[0]

    @cached_property
    def open_days(self) -> pd.DatetimeIndex:
        """Those with an event anywhere. The others are gaps, and belong in no mean."""
        return pd.DatetimeIndex(self.rows["time"][self.rows["count"] > 0].dt.normalize().unique())

    def daily(self, places: Places) -> pd.DataFrame:
        """Events a day, by open day and place. NaN where there is no reading."""
        rows = self.rows if places is None else self.rows[self.rows["place"].isin(places)]
        key = rows["place"] if self.readings else 0 * rows["place"]
        table = rows.groupby([rows["time"].dt.normalize(), key])["count"].sum().unstack()
        table = table.reindex(self.open_days)
        return table / max(self.step / DAY, 1) if self.readings else table.fillna(0)

    def plain_ratio(
        self, start: Moment, end: Moment, places: Places = None, ways: Sequence[int] = (-1, 1)
    ) -> float:
        """A span's count over that of the same span in nearby weeks: the middle of four each way.

        Readings are compared only where both spans have one. NaN if there is nothing to compare with.
        """
        start, end = pd.Timestamp(start), pd.Timestamp(end)
        stride, now = WEEK * math.ceil((end - start) / WEEK), self.within(start, end, places)
        pairs = []
        for shift in (stride * k * way for k in range(1, 5) for way in ways):
            first, last = start + shift, end + shift
            if first.normalize() < self.open_days[0] or last > self.open_days[-1] + DAY:
                continue
            then = self.within(first, last, places)
            if self.readings:
                both = now.merge(then.assign(time=then["time"] - shift), on=["time", "place"])
                pairs += [(both["count_x"].sum(), both["count_y"].sum())] * (not both.empty)
            else:
                pairs.append((now["count"].sum(), then["count"].sum()))
        logs = [math.log((own + 0.5) / (other + 0.5)) for own, other in pairs]
        return math.exp(np.median(logs)) if logs else math.nan


def _folded(name: object) -> str:
    """Ids are the same whatever their case, punctuation and leading zeros."""
    return re.sub(r"^0+(?=.)", "", re.sub(r"\W", "", str(name).casefold()))


def _by_name_or_position(table: pd.DataFrame, place: np.ndarray, results: Results) -> np.ndarray:
    """For ids that no place has, by the rules of docs/places.md."""

    def bare(name: object) -> str:
        return _folded(re.sub(r"(?i)\b(the|of|and|area)\b", "", str(name)))

    known = {bare(name): at for at, name in enumerate(results.places["id"])}
    for name in table["place"][place < 0].dropna().unique():
        fits = [
            at
            for each, at in known.items()
            if each == bare(name) or (len(name) >= 30 and each.startswith(bare(name)))
        ]
        place[table["place"] == name] = fits[0] if len(fits) == 1 else -1
    left = np.flatnonzero((place < 0) & table["lon"].notna() & table["lat"].notna())
    zones = shapely.STRtree(shapely.from_wkb(results.network["outlines"]))
    row, zone = zones.query_nearest(
        shapely.points(table[["lon", "lat"]].iloc[left]), 0.0005, all_matches=False
    )
    place[left[row]] = zone
    return place


def _after_moves(table: pd.DataFrame, place: np.ndarray) -> np.ndarray:
    """A dock's trips at one junction, and later at another, are all the later one's."""
    rows = table.assign(place=place)[place >= 0].groupby("place")
    lives = rows.agg(dock=("dock", lambda each: each.mode()[0]), first=("time", "min"), last=("time", "max"))
    lives = lives[rows.size() >= 12].sort_values("first")
    for _, own in lives.groupby("dock"):
        for old, new in pairwise(own.itertuples()):
            place = np.where((place == old.Index) & (old.last <= new.first + WEEK), new.Index, place)
    return place


def mean_a_day(daily: pd.DataFrame, start: Moment, end: Moment) -> float:
    """Of a table from `Counts.daily`: each place's mean over the days that it was read, summed."""
    return float(daily[(daily.index >= start) & (daily.index < end)].mean().sum())
