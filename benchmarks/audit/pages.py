"""The headline and the reports: their figures are the summary's, and their charts the input's."""

import base64
import html
import json
import re
import zlib

import pandas as pd

from benchmarks.audit.counts import DAY, Counts
from benchmarks.audit.figures import numbers, passages_after, says_change, visible_text
from benchmarks.audit.verdict import Verdict
from benchmarks.results import Record, Results


def check(results: Results, counts: Counts, verdict: Verdict) -> None:
    summary, page = results.summary, results.page()
    text = visible_text(page)
    _headline(summary, text, verdict)
    for each in (*summary.get("citywide", ()), *summary.get("lasting", ()), *summary["asked"]):
        verdict.require(each["text"] in text, f"report.html does not say {each['text']!r}")
    courses = [json.loads(html.unescape(each)) for each in re.findall(r"data-course='([^']*)'", page)]
    drawn = [each for each in results.questions if each["course"]]
    verdict.agree("charts of the places asked about", len(courses), len(drawn))
    for course, question in zip(courses, drawn, strict=False):
        _course(f"chart of {question['name']}", course, question["junctions"], counts, verdict)
    if "search" in summary:
        _discovery(page, results, counts, verdict)
    for each in summary["anomalies"]:
        if summary["kind"] == "detect":
            _listed("report.html", text, each, verdict)
        elif each["report"]:
            _listed(each["report"], visible_text(results.page(each["report"])), each, verdict)
            if "search" not in summary:
                _listed("report.html", text, each, verdict)


def _headline(summary: Record, text: str, verdict: Verdict) -> None:
    headline = summary["headline"]
    if items := summary.get("briefing") or summary["anomalies"]:
        first, name = items[0], items[0].get("title") or items[0]["name"]
        verdict.require(_tells(headline, first), f"the headline is not the first item's: {headline!r}")
        told = any(_tells(name + each, first) for each in passages_after(text, name))
        verdict.require(told, f"report.html does not give the first item's figure for {name}")
    elif summary.get("lasting"):
        verdict.require(summary["lasting"][0]["text"] in headline, f"the headline differs: {headline!r}")


def _tells(text: str, record: Record) -> bool:
    return says_change(text, record["observed"], record["expected"], record.get("estimate", record["ratio"]))


def _gives_counts(text: str, finding: Record) -> bool:
    said = re.search(r"[\d,]+ seen, [\d,.]+ usual", text)
    seen, usual = numbers(said[0]) if said else (None, 0)
    return seen == finding["observed"] and abs(usual - finding["expected"]) <= 0.501


def _listed(name: str, text: str, finding: Record, verdict: Verdict) -> None:
    rows = [each for each in passages_after(text, finding["name"]) if _gives_counts(each, finding)]
    told = any(_tells(each, finding) or (finding["expected"] < 0.5 and "New" in each) for each in rows)
    verdict.require(told, f"{name} has other figures for finding {finding['id']} ({finding['name']})")


def _discovery(page: str, results: Results, counts: Counts, verdict: Verdict) -> None:
    """What the page's scripts draw."""
    packed = re.search(r'tloho\.discover\(\{[^}]*"packed": "([^"]*)"', page)
    verdict.require(packed, "report.html holds no data for its charts")
    if not packed:
        return
    data = json.loads(zlib.decompress(base64.b64decode(packed[1])))
    verdict.agree("findings in report.html", len(data["findings"]), len(results.summary["anomalies"]))
    for drawn, each in zip(data["findings"], results.summary["anomalies"], strict=False):
        what = f"report.html, finding {each['id']}"
        verdict.agree(f"{what}, direction", drawn["direction"], each["direction"])
        told = _tells(drawn["text"], each) and (drawn["change"] == "New" or _tells(drawn["change"], each))
        verdict.require(told, f"{what}: {drawn['text']!r} is not {each['estimate']}")
        verdict.require(_gives_counts(drawn["counts"], each), f"{what}: other counts in {drawn['counts']!r}")
        _course(f"{what}, chart", drawn["course"], results.junctions_of(each), counts, verdict)
    for minute, total in data["daily"]:
        day = pd.Timestamp(minute, unit="m")
        verdict.same(f"report.html, timeline on {day:%F}", total, counts.total(day, day + DAY))


def _course(what: str, course: Record, junctions: list[int], counts: Counts, verdict: Verdict) -> None:
    start, step = pd.Timestamp(course["start"], unit="m"), pd.Timedelta(minutes=course["step"])
    rows = counts.within(start, start + step * len(course["seen"]), junctions)
    counted = rows.groupby((rows["time"] - start) // step)["count"].sum()
    for k, seen in enumerate(course["seen"]):
        if seen is not None:
            verdict.same(f"{what} at {start + k * step}", seen, int(counted.get(k, 0)))
