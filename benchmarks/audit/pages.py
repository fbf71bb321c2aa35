"""The headline and the reports: their figures are the summary's, and their charts the input's."""

import base64
import html
import json
import operator
import re
import zlib

import pandas as pd

from benchmarks.audit.counts import DAY, Counts, Places
from benchmarks.audit.figures import numbers, passages_after, says_change, says_ratio, visible_text
from benchmarks.audit.verdict import Verdict
from benchmarks.results import Record, Results


def check(results: Results, counts: Counts, verdict: Verdict) -> None:
    summary, page = results.summary, results.page()
    text = visible_text(page)
    _headline(summary, text, verdict)
    # What has counts is an item of the briefing, and is checked with that.
    apart = (
        each for name in ("citywide", "lasting") for each in summary.get(name, ()) if "observed" not in each
    )
    for each in (*apart, *summary["asked"]):
        verdict.require(each["text"] in text, f"report.html does not say {each['text']!r}")
    courses = [json.loads(html.unescape(each)) for each in re.findall(r"data-course='([^']*)'", page)]
    drawn = [each for each in results.questions if each["course"]]
    verdict.agree("charts of the places asked about", len(courses), len(drawn))
    for course, question in zip(courses, drawn, strict=False):
        _course(f"chart of {question['name']}", course, question["junctions"], counts, verdict)
    if "briefing" in summary:
        _discovery(page, results, counts, verdict)
        _leading(page, summary["briefing"], verdict)
        _nothing(summary, text, counts, verdict)
    for each in summary["anomalies"]:
        if summary["kind"] == "detect":
            _listed("report.html", text, each, verdict)
        elif each["report"]:
            _listed(each["report"], visible_text(results.page(each["report"])), each, verdict)
            if "search" not in summary:
                _listed("report.html", text, each, verdict)


def _headline(summary: Record, text: str, verdict: Verdict) -> None:
    headline = summary["headline"]
    if items := summary.get("briefing"):
        first = next((each for each in items if each.get("new")), items[0])
        verdict.require(headline == first["title"], f"the headline is not the first item's: {headline!r}")
        place, _, change = first["title"].rpartition(": ")
        top = next(iter(passages_after(text, f"{place}: {change.partition(', ')[0]}")), "")
        verdict.require(_gives_counts(top, first), f"report.html does not lead with {first['title']!r}")
    elif items := summary["anomalies"]:
        first, name = items[0], items[0]["name"]
        verdict.require(_tells(headline, first), f"the headline is not the first item's: {headline!r}")
        told = any(_tells(name + each, first) for each in passages_after(text, name))
        verdict.require(told, f"report.html does not give the first item's figure for {name}")


def _tells(text: str, record: Record) -> bool:
    return says_change(text, record["observed"], record["expected"], record.get("estimate", record["ratio"]))


def _gives_counts(text: str, finding: Record) -> bool:
    said = re.search(r"[\d,]+ (seen|observed), ([\d,.]+|next to none) (usual|expected)", text)
    seen, usual, *_ = (*numbers(said[0]), 0) if said else (None, 0)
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
    items, findings = results.summary["briefing"], {each["id"]: each for each in results.summary["anomalies"]}
    verdict.agree("items in report.html", len(data["items"]), len(items))
    rows = pd.DataFrame(results.table("briefing_places.csv"), columns=["rank", "junction"])
    places = rows.assign(place=results.positions(rows["junction"].tolist())).groupby("rank")["place"].agg(set)
    for drawn, item in zip(data["items"], items, strict=False):
        what = f"report.html, item {item['rank']}"
        _figures(what, drawn, item, verdict)
        verdict.require(
            item["title"].startswith(f"{drawn['title']}: {drawn['text']}"), f"{what}: another title"
        )
        verdict.require((item["holiday"] or "") in drawn["holiday"], f"{what}: its holiday is not named")
        span = [pd.Timestamp(each, unit="m") for each in drawn["span"]]
        verdict.agree(f"{what}, dates", span, [pd.Timestamp(item["start"]), results.end_of(item)])
        outlined = {each for part in drawn["parts"] for each in part["junctions"]}
        verdict.agree(f"{what}, places", outlined, places.get(item["rank"]))
        for part in drawn["parts"]:
            if finding := findings.get(part["finding"]):
                _figures(f"report.html, finding {finding['id']}", part, finding, verdict)
            verdict.require(part["course"], f"{what} has no chart")
            if part["course"]:
                _course(f"{what}, chart", part["course"], part["junctions"] or None, counts, verdict)
    for minute, total in data["daily"]:
        day = pd.Timestamp(minute, unit="m")
        verdict.same(f"report.html, timeline on {day:%F}", total, counts.total(day, day + DAY))


def _leading(page: str, items: list[Record], verdict: Verdict) -> None:
    """The items as they are put on paper, and for readers without scripts."""
    printed = re.findall(r'<div class="chosen" data-item="\d+">(.*?)</div>', page, flags=re.DOTALL)
    verdict.require(printed or not items, "report.html has no items for readers without scripts")
    for text, item in zip(map(visible_text, printed), items, strict=False):
        holds = text.startswith(f"{item['rank']}. {item['title']}. ") and _gives_counts(text, item)
        verdict.require(holds, f"report.html prints item {item['rank']} with other figures: {text!r}")


def _figures(what: str, drawn: Record, record: Record, verdict: Verdict) -> None:
    """Those of an item, or of one of its parts."""
    ratio = record.get("estimate", record["ratio"])
    verdict.goes(what, drawn["direction"], ratio, 1)
    verdict.require(_gives_counts(drawn["counts"], record), f"{what}: other counts in {drawn['counts']!r}")
    if drawn["change"] == f"+{record['observed']:,}":
        verdict.require(record["expected"] < 0.5, f"{what}: it has no ratio")
    else:
        said = [drawn["change"], *filter(None, drawn["limits"].split(" to "))]
        values = [ratio, *(record[name] for name in ("ratio_low", "ratio_high") if record[name] is not None)]
        narrow = max(values) - min(values) < 2e-4  # a closure's limits read the same, and are left out
        holds = (narrow or len(said) == len(values)) and all(map(says_ratio, said, values))
        verdict.require(holds, f"{what}: {said} is not {values}")
    verdict.require(
        _gives_p(drawn["p"], record["p_value"]), f"{what}: {drawn['p']!r} is not {record['p_value']}"
    )


def _gives_p(text: str, p_value: float | None) -> bool:
    if not (said := re.search(r"p ([=<>]) (\d[\d.]*\d|\d)", text)) or p_value is None:
        return not said and p_value is None
    return bool({"<": operator.le, "=": operator.eq, ">": operator.ge}[said[1]](p_value, float(said[2])))


def _nothing(summary: Record, text: str, counts: Counts, verdict: Verdict) -> None:
    """A page without items says what would have been seen, and what came nearest."""
    if summary["briefing"] or not summary.get("detectable"):
        return
    verdict.require("would have been seen" in text, "report.html does not say what would have been seen")
    for miss in summary["nearest_misses"]:
        what = f"the near miss at {miss['name']}"
        said = passages_after(text.partition("Nearest misses")[2], miss["name"])
        told = any(
            "Not a finding" in each and _gives_counts(each, miss) and _gives_p(each, miss["p_value"])
            for each in said
        )
        verdict.require(told, f"report.html has other figures for {what}")
        total = counts.total(miss["start"], miss["end"])
        holds = miss["observed"] == total if miss["name"] == "The whole area" else miss["observed"] <= total
        verdict.require(holds, f"{what}: {miss['observed']:,} is shown, but the whole input has {total:,}")


def _course(what: str, course: Record, junctions: Places, counts: Counts, verdict: Verdict) -> None:
    start, step = pd.Timestamp(course["start"], unit="m"), pd.Timedelta(minutes=course["step"])
    rows = counts.within(start, start + step * len(course["seen"]), junctions)
    counted = rows.groupby((rows["time"] - start) // step)["count"].sum()
    for k, seen in enumerate(course["seen"]):
        if seen is not None:
            verdict.same(f"{what} at {start + k * step}", seen, int(counted.get(k, 0)))
