"""A folder of `changes`: each step's events a day before and after."""

import numpy as np
import pandas as pd

from benchmarks.audit.counts import Counts, mean_a_day
from benchmarks.audit.figures import passages_after, says_ratio, visible_text
from benchmarks.audit.verdict import Verdict
from benchmarks.results import Record, Results

_FAIR = 0.05  # a level leaves out whole weeks for a day's outage, and the plain mean only the day
_SPECK = 0.005  # of the higher level: what a closed place still counts is not judged to the event
_FEWEST = {"week": 4, "month": 3}  # periods that make a level
_NEW = 100  # a ratio beyond this is told without a figure


def check(results: Results, counts: Counts, verdict: Verdict) -> None:
    summary, text = results.summary, visible_text(results.page())
    verdict.same_rows("changes.csv", results.table("changes.csv"), summary["changes"])
    groups = np.array([each["group"] for each in results.table("junctions.csv")])
    _steps("the whole city", summary["citywide"]["steps"], counts.daily(None), summary, verdict)
    for main in (each for each in summary["changes"] if each["main"]):
        steps = [each for each in summary["changes"] if each["group"] == main["group"]]
        daily = counts.daily(np.flatnonzero(groups == main["group"]).tolist())
        _steps(main["name"], steps, daily, summary, verdict)
        told = any(says_ratio(each, main["ratio"]) for each in passages_after(text, main["name"]))
        verdict.require(told or main["ratio"] >= _NEW, f"report.html has another figure for {main['name']}")
        if main["group"] == 1 and main["undone"] is None and main["ratio"] < _NEW:
            own = main["ratio"] * main["rest_ratio"]  # told where it goes the other way
            told = any(says_ratio(summary["headline"], each) for each in (main["ratio"], own))
            verdict.require(told, f"the headline is not the first group's: {summary['headline']!r}")


def _steps(name: str, steps: list[Record], daily: pd.DataFrame, summary: Record, verdict: Verdict) -> None:
    """The folder does not say where a level begins or ends, only that it is within the steps around it."""
    frequency, fewest = {"week": "W-MON", "month": "MS"}[summary["by"]], _FEWEST[summary["by"]]
    periods = daily.index.to_period(summary["by"][0].upper()).start_time
    daily = daily[~periods.isin(pd.to_datetime(summary["left_out"]))]
    dates = [summary["start"], *(each["start"] for each in steps), summary["end"]]
    for step, earlier, later in zip(steps, dates, dates[2:], strict=False):
        what, cut = f"{name} from {step['start']}", step["start"]
        spans = {
            "before": [(each, cut) for each in pd.date_range(earlier, cut, freq=frequency)[:-fewest]],
            "after": [(cut, each) for each in pd.date_range(cut, later, freq=frequency)[fewest:]],
        }
        counted = {}
        for side, own in spans.items():
            means = np.array([mean_a_day(daily, *span) for span in own] or [np.nan])
            counted[side] = means[np.abs(means - step[side]).argmin()]
            verdict.require(
                np.isclose(step[side], counted[side], _FAIR, _SPECK * max(step["before"], step["after"])),
                f"{what}: {step[side]:,.1f} a day {side}, but the input has {counted[side]:,.1f} at best",
            )
        verdict.goes(what, step["direction"], counted["after"], counted["before"] * step["rest_ratio"])
        quotient = np.isclose(step["ratio"] * step["rest_ratio"] * step["before"], step["after"], 0.01, 0.01)
        verdict.require(quotient, f"{what}: its ratio of {step['ratio']} does not follow from its levels")
