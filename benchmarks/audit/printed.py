"""Counts that a report prints in its sentences, tables and charts' hints, apart from its lists."""

import html
import re

import pandas as pd

from benchmarks.audit.counts import DAY, Counts, Places
from benchmarks.audit.figures import numbers, visible_text
from benchmarks.audit.verdict import Verdict
from benchmarks.results import Record, Results

_COUNT = r"(\d[\d,]*)"
_FIGURE = r"(\d[\d,]*(?:\.\d+)?)"


def check(results: Results, counts: Counts, verdict: Verdict) -> None:
    summary, page = results.summary, results.page()
    text = visible_text(page)
    _rows(summary["events"], text, verdict)
    if summary["kind"] == "changes":
        _levels(summary["changes"], text, verdict)
        return
    _answers(summary["asked"], text, verdict)
    if summary["kind"] == "detect":
        _window(results, page, counts, verdict)


def _said(pattern: str, text: str) -> list[list[float]]:
    return [numbers(" ".join(each.groups())) for each in re.finditer(pattern, text)]


def _rounded(said: list[float], values: list[float]) -> bool:
    return all(abs(one - other) <= 0.501 for one, other in zip(said, values, strict=True))


def _rows(events: Record, text: str, verdict: Verdict) -> None:
    verdict.agree("rows read", events["read"], events["used"] + sum(events["dropped"].values()))
    said = _said(rf"Rows Read{_COUNT} .*?Used{_COUNT}", text)
    verdict.require(
        said == [[events["read"], events["used"]]], f"report.html gives {said} as the rows read and used"
    )


def _levels(steps: list[Record], text: str, verdict: Verdict) -> None:
    said = _said(rf"from {_FIGURE} to {_FIGURE} events a day", text.partition("What changed, and when")[2])
    mains = [each for each in steps if each["main"]]
    verdict.agree("groups in report.html", len(said), len(mains))
    for levels, main in zip(said, mains, strict=False):
        holds = _rounded(levels, [main["before"], main["after"]])
        verdict.require(holds, f"report.html gives {levels} as the events a day at {main['name']}")


def _answers(asked: list[Record], text: str, verdict: Verdict) -> None:
    said = _said(rf"Counted: {_COUNT} seen, {_FIGURE} usual", text)
    answers = [each for each in asked if each["ratio"] is not None]
    verdict.agree("answers with counts in report.html", len(said), len(answers))
    for figures, answer in zip(said, answers, strict=False):
        holds = _rounded(figures, [answer["observed"], answer["expected"]])
        verdict.require(holds, f"report.html gives {figures} as the counts of {answer['name']}")


def _window(results: Results, page: str, counts: Counts, verdict: Verdict) -> None:
    summary, text = results.summary, visible_text(page)
    windows = [summary["window"], *summary["baseline"]["used"]]
    windows = sorted(windows, key=lambda each: each["start"])
    total = counts.total(summary["window"]["start"], summary["window"]["end"])
    for (shown,) in _said(rf"Citywide: {_COUNT} events", text):
        verdict.same("report.html, citywide", int(shown), total)
    said = _said(rf"Events counted{_COUNT} Usual count{_FIGURE}", text)
    verdict.agree("sections of findings in report.html", len(said), len(summary["anomalies"]))
    for figures, each in zip(said, summary["anomalies"], strict=False):
        holds = _rounded(figures, [each["observed"], each["expected"]])
        verdict.require(holds, f"report.html gives {figures} as the counts of finding {each['id']}")
    rows = results.table("junctions.csv")
    for chart, each in zip(_charts(page, "Against the comparison weeks"), summary["anomalies"], strict=False):
        places = results.positions([row["junction"] for row in rows if row["anomaly"] == each["id"]])
        _weeks(f"report.html, finding {each['id']}", chart, windows, places, counts, verdict)
    for chart in _charts(page, "by day"):
        _days(chart, counts, verdict)


def _charts(page: str, heading: str) -> list[list[str]]:
    """The hints of each chart under a heading that ends so."""
    charts = re.findall(rf"{heading}</h4>\s*(<svg.*?</svg>)", page, flags=re.DOTALL)
    return [[html.unescape(each) for each in re.findall("<title>(.*?)</title>", chart)] for chart in charts]


def _weeks(
    what: str, hints: list[str], windows: list[Record], places: Places, counts: Counts, verdict: Verdict
) -> None:
    verdict.agree(f"{what}, weeks drawn", len(hints), len(windows))
    for hint, window in zip(hints, windows, strict=False):
        shown = _said(rf": {_COUNT} counted", hint) or [[0]]  # "no reading"
        counted = counts.total(window["start"], window["end"], places)
        verdict.same(f"{what}, week of {window['start'][:10]}", int(shown[0][0]), counted)


def _days(hints: list[str], counts: Counts, verdict: Verdict) -> None:
    """A hint has no year, and its weekday leaves few that could be meant."""
    totals: dict[str, list[int]] = {}
    times = counts.rows["time"]
    for day in pd.date_range(times.iloc[0].normalize(), times.iloc[-1]):
        totals.setdefault(f"{day:%a} {day.day} {day:%b}", []).append(counts.total(day, day + DAY))
    for day, _, shown in (each.rpartition(": ") for each in hints):
        verdict.require(
            numbers(shown)[0] in totals.get(day, [0]),
            f"report.html, {day}: {shown} is shown, but the input has {totals.get(day)}",
        )
