"""Places that are said to have been out of service."""

import pandas as pd

from benchmarks.audit.counts import Counts
from benchmarks.audit.verdict import Verdict
from benchmarks.results import Record, Results

_HOUR = pd.Timedelta(hours=1)


def check(results: Results, counts: Counts, verdict: Verdict) -> None:
    places = results.places
    for each in results.summary["out_of_service"]:
        # A place without a name goes by its id. Two may share a name, and then either will do.
        named = places.index[places["name"] == each["name"]].tolist()
        named = named or places.index[places["id"] == each["name"].split()[-1]].tolist()
        faults = [_fault(each, place, results.summary["window"], counts) for place in named]
        faults = faults or ["there is no such place"]
        verdict.require("" in faults, f"{each['name']} is told as out of service, but {faults[0]}")


def _fault(told: Record, place: int, window: Record, counts: Counts) -> str:
    hours = (pd.Timestamp(window["end"]) - pd.Timestamp(window["start"])) / _HOUR
    rows = counts.within(window["start"], window["end"], [place])
    silent = hours - rows["time"][rows["count"] > 0].nunique() * counts.step / _HOUR
    if "start" not in told:  # of one window
        return "" if silent >= hours / 2 else "it has events in most of the window"
    if events := counts.total(told["start"], told["end"], [place]):
        return f"it has {events:,} events from {told['start']} to {told['end']}"
    longest = (pd.Timestamp(told["end"]) - pd.Timestamp(told["start"])) / _HOUR
    if not longest <= told["hours"] <= min(silent, longest * told["spells"]):
        return f"not for {told['hours']:,g} hours: it was silent for {silent:,g}, {longest:,g} at a stretch"
    return ""
