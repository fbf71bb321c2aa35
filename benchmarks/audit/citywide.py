"""What is said of the whole area: gaps, holidays, surges, lulls and lasting changes."""

import numpy as np
import pandas as pd

from benchmarks.audit.counts import WEEK, Counts, mean_a_day
from benchmarks.audit.directions import check_direction
from benchmarks.audit.figures import says_ratio
from benchmarks.audit.verdict import Verdict
from benchmarks.results import Record, Results

_FAIR = 2  # times: how far a ratio may lie from the plain one, since "usual" has many meanings
_SHRUNK = 1.1  # the same, where the record has an expected count of its own
_NEAR_ZERO = 0.01
_LEVEL = 3 * WEEK


def check(results: Results, counts: Counts, verdict: Verdict) -> None:
    for each in results.summary.get("citywide", ()):
        what = f"citywide {each['kind']} of {each['start'][:10]}"
        start, end = pd.Timestamp(each["start"]), results.end_of(each)
        if each.get("observed") is not None:
            verdict.same(what, each["observed"], counts.total(start, end))
        if each["kind"] == "gap":
            _gap(what, each, counts, verdict)
        elif each["ratio"] is not None:
            _move(what, each, start, end, counts, verdict)


def _gap(what: str, gap: Record, counts: Counts, verdict: Verdict) -> None:
    rows = counts.within(gap["start"], gap["end"])
    if gap["ratio"]:  # "most rows are missing"
        start, end = pd.Timestamp(gap["start"]), pd.Timestamp(gap["end"])
        usual = np.median([len(counts.within(start + k * WEEK, end + k * WEEK)) for k in range(-4, 5) if k])
        verdict.require(len(rows) < usual / 2, f"{what}: it holds {len(rows):,} rows; {usual:,.0f} are usual")
    else:
        events = rows["count"].sum()
        verdict.require(rows.empty, f"{what}: it holds {len(rows):,} rows, of {events:,} events")


def _move(
    what: str, period: Record, start: pd.Timestamp, end: pd.Timestamp, counts: Counts, verdict: Verdict
) -> None:
    ratio, direction = period["ratio"], "up" if period["ratio"] > 1 else "down"
    verdict.require(says_ratio(period["text"], ratio), f"{what}: {period['text']!r} is not {ratio}")
    if named := {"surge": "up", "lull": "down"}.get(period["kind"]):
        verdict.goes(what, named, ratio, 1)
    if period.get("expected"):
        plain, fair = counts.total(start, end) / period["expected"], _SHRUNK
        verdict.goes(what, direction, plain, 1)
    elif period["kind"] == "lasting":  # its dates are those of the move from one level to the other
        daily = counts.daily(None)
        before, after = mean_a_day(daily, start - _LEVEL, start), mean_a_day(daily, end, end + _LEVEL)
        plain, fair = after / max(before, 1e-9), _FAIR
        verdict.goes(what, direction, after, before)
    else:
        plain, fair = counts.plain_ratio(start, end), _FAIR
    if period["kind"] != "lasting":
        check_direction(what, direction, start, end, None, counts, verdict)
    far = ratio > plain * fair + _NEAR_ZERO or ratio < plain / fair - _NEAR_ZERO
    verdict.require(not far, f"{what}: its ratio is {ratio}, but the counts give {plain:.2f}")
