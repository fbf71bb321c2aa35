"""The weekly figures of places that moved to another level."""

import numpy as np
import pandas as pd

from benchmarks.audit.counts import DAY, WEEK, Counts, Places, mean_a_day
from benchmarks.audit.figures import numbers
from benchmarks.audit.verdict import ROUNDING, Verdict
from benchmarks.results import Record, Results

_WEEKS_BEFORE = range(2, 14)  # what "before" can fairly mean, where a record does not say
_FAIR = 0.05  # and how near it must then come
_NEXT_TO_NONE = 0.05  # of the other level


def check(results: Results, counts: Counts, verdict: Verdict) -> None:
    for each, junctions in results.lasting:
        what = f"lasting change at {each['name']} from {each['start'][:10]}"
        start, end, daily = (
            pd.Timestamp(each["start"]),
            results.end_of(each),
            daily_counts(results, counts, junctions),
        )
        if each.get("before_start"):
            spans, margin = [(each["before_start"], each["before_end"])], ROUNDING
        else:
            spans, margin = [(start - k * WEEK, start) for k in _WEEKS_BEFORE], _FAIR
        befores = np.array([7 * mean_a_day(daily, *span) for span in spans])
        # With --to, the data go on beyond the days that were searched.
        ends = [end] if each["end"] else [end, counts.open_days[-1] + DAY]
        afters = np.array([7 * mean_a_day(daily, start, until) for until in ends])
        counted = []
        for name, fair in (("weekly_before", befores), ("weekly_after", afters)):
            counted.append(fair[np.abs(fair - each[name]).argmin()])
            verdict.require(
                np.isclose(each[name], counted[-1], margin, margin),
                f"{what}: {name} is {each[name]:,.1f}, but the input has {counted[-1]:,.1f} at best",
            )
        verdict.goes(what, direction_of(each), counted[1], counted[0])
        verdict.require(_text_agrees(each), f"{what}: other figures than in {each['text']!r}")
        if each.get("observed") is not None:
            verdict.same(what, each["observed"], counts.total(start, end, junctions))
        if each.get("expected") is not None:
            verdict.goes(what, direction_of(each), counts.total(start, end, junctions), each["expected"])


def daily_counts(results: Results, counts: Counts, places: Places) -> pd.DataFrame:
    """Excluded dates are in no level."""
    daily = counts.daily(places)
    return daily[~daily.index.isin(pd.to_datetime(results.study.get("exclude", [])))]


def direction_of(change: Record) -> str:
    return "up" if change["weekly_after"] > change["weekly_before"] else "down"


def _text_agrees(change: Record) -> bool:
    text, levels = change["text"], [change["weekly_before"], change["weekly_after"]]
    if "next to none" in text:
        none, level = levels if text.startswith("Opened") else levels[::-1]
        if none > _NEXT_TO_NONE * level:
            return False
        levels = [level]
    said = numbers(text)[: len(levels)]
    return len(said) == len(levels) and np.allclose(said, levels, 0, 0.5 + ROUNDING)
