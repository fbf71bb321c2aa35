"""A folder of `changes`: each step's events a day before and after."""

import numpy as np

from benchmarks.audit.counts import Counts, Places, mean_a_day
from benchmarks.audit.figures import passages_after, says_ratio, visible_text
from benchmarks.audit.lasting import daily_counts
from benchmarks.audit.verdict import ROUNDING, Verdict
from benchmarks.results import Record, Results

_NEW = 100  # a ratio beyond this is told without a figure


def check(results: Results, counts: Counts, verdict: Verdict) -> None:
    summary, text = results.summary, visible_text(results.page())
    verdict.same_rows("changes.csv", results.table("changes.csv"), summary["changes"])
    groups = [[*map(float, str(each["groups"] or "").split())] for each in results.table("junctions.csv")]
    _steps("the whole city", summary["citywide"]["steps"], counts, None, results, verdict)
    for main in (each for each in summary["changes"] if each["main"]):
        steps = [each for each in summary["changes"] if each["group"] == main["group"]]
        places = [k for k, each in enumerate(groups) if main["group"] in each]
        _steps(main["name"], steps, counts, places, results, verdict)
        told = any(says_ratio(each, main["ratio"]) for each in passages_after(text, main["name"]))
        verdict.require(told or main["ratio"] >= _NEW, f"report.html has another figure for {main['name']}")
        if main["group"] == 1 and main["undone"] is None and main["ratio"] < _NEW:
            own = main["ratio"] * main["rest_ratio"]  # told where it goes the other way
            told = any(says_ratio(summary["headline"], each) for each in (main["ratio"], own))
            verdict.require(told, f"the headline is not the first group's: {summary['headline']!r}")


def _steps(
    name: str, steps: list[Record], counts: Counts, places: Places, results: Results, verdict: Verdict
) -> None:
    daily = daily_counts(results, counts, places)
    for step in steps:
        what, day = f"{name} from {step['start']}", step["first_day"]
        before, after = (
            mean_a_day(daily, step["before_start"], day),
            mean_a_day(daily, day, step["after_end"]),
        )
        for side, counted in (("before", before), ("after", after)):
            verdict.require(
                np.isclose(step[side], counted, ROUNDING, ROUNDING),
                f"{what}: {step[side]:,.1f} a day {side}, but the input has {counted:,.1f}",
            )
        verdict.goes(what, step["direction"], after, before * step["rest_ratio"])
        follows = np.isclose(step["ratio"] * step["rest_ratio"] * step["before"], step["after"], 0.01, 0.01)
        closed = not 1 / _NEW < step["ratio"] < _NEW  # four decimals do not hold such a ratio
        verdict.require(
            follows or closed, f"{what}: its ratio of {step['ratio']} does not follow from its levels"
        )
        if step["observed"] is not None:
            verdict.same(what, step["observed"], counts.total(day, step["after_end"], places))
