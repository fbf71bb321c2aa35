"""briefing.csv and briefing_places.csv: against the input, and against the lists that they gather."""

import math
import re

import pandas as pd

from benchmarks.audit.counts import Counts
from benchmarks.audit.directions import check_direction
from benchmarks.audit.figures import says_change
from benchmarks.audit.findings import check_ratio
from benchmarks.audit.lasting import direction_of
from benchmarks.audit.verdict import Verdict
from benchmarks.results import Record, Results

_ALPHA = 0.05
_STORED = 0.005  # expected counts are kept to about three figures
_FLOOR = 0.5  # events: where nothing is expected, a little is put in its place


def check(results: Results, counts: Counts, verdict: Verdict) -> None:
    if "briefing" not in results.summary and not results.has("briefing.csv"):
        return
    items, rows = results.table("briefing.csv"), results.table("briefing_places.csv")
    verdict.same_rows("briefing.csv", items, results.summary.get("briefing", []))
    ranks = [each["rank"] for each in items]
    verdict.require(ranks == list(range(1, len(items) + 1)), "briefing.csv: the ranks do not run from 1")
    verdict.require({row["rank"] for row in rows} <= set(ranks), "briefing_places.csv: a row has no item")
    for row, place in zip(rows, results.positions([row["junction"] for row in rows]), strict=True):
        row["place"], row["until"] = place, results.end_of(row)
        what = f"briefing item {row['rank']}, at {row['junction']}"
        verdict.same(what, row["observed"], counts.total(row["start"], row["until"], [place]))
    _nothing_lost(items, rows, results.summary, verdict)
    for item in items:
        what = f"briefing item {item['rank']} ({item['title']})"
        own = [row for row in rows if row["rank"] == item["rank"]]
        verdict.require(
            bool(own) != (item["kind"] == "area"), f"{what}: {item['kind']}, with {len(own)} places"
        )
        _figures(what, item, own, results, counts, verdict)
        _title(what, item, verdict)
        {"local": _local, "area": _area, "lasting": _lasting}[item["kind"]](what, item, own, results, verdict)


def _nothing_lost(items: list[Record], rows: list[Record], summary: Record, verdict: Verdict) -> None:
    """Each finding of any kind is in one item, and passed the threshold that the report states."""
    for each in summary["anomalies"]:
        ranks = {row["rank"] for row in rows if row["finding"] == each["id"]}
        verdict.require(len(ranks) == 1, f"finding {each['id']} is in {len(ranks)} items")
    counted = [each for name in ("citywide", "lasting") for each in summary[name] if "observed" in each]
    starts = [
        *(each for each in items if each["kind"] == "area"),
        *(row for row in rows if not row["finding"]),
    ]
    for each in counted:
        told = any(_begin_together(each, other) for other in starts)
        verdict.require(told, f"{each['text']!r}, from {each['start']}, is in no item")
    for each in (*items, *summary["anomalies"], *counted):
        p_value = each.get("p_value")
        verdict.require(
            p_value is None or 0 < p_value <= _ALPHA, f"a finding from {each['start']} has p = {p_value}"
        )


def _title(what: str, item: Record, verdict: Verdict) -> None:
    said = item["title"].rpartition(": ")[2]
    tells = says_change(said, item["observed"], item["expected"], item["ratio"])
    verdict.require(tells, f"{what}: its title has another figure than {item['ratio']}")
    first = pd.Timestamp(item["start"])
    last = pd.Timestamp(item["end"]) - pd.Timedelta(minutes=1) if item["end"] else first
    dated = all(
        re.search(rf"\b{each.day} {each:%b}", said) and str(each.year) in said for each in (first, last)
    )
    verdict.require(dated, f"{what}: its title has other dates")


def _figures(
    what: str, item: Record, rows: list[Record], results: Results, counts: Counts, verdict: Verdict
) -> None:
    direction = item["direction"]
    if direction == "both":
        verdict.require(len({row["direction"] for row in rows}) == 2, f"{what}: its places go one way only")
        direction = "up" if item["ratio"] > 1 else "down"
    else:
        verdict.require(
            all(row["direction"] == direction for row in rows), f"{what}: a place goes the other way"
        )
    if rows := [row for row in rows if row["direction"] == direction]:
        # Parts may overlap, and a row of the input still counts once.
        held = pd.concat([counts.within(row["start"], row["until"], [row["place"]]) for row in rows])
        counted = int(held["count"][~held.index.duplicated()].sum())
        expected = sum(row["expected"] for row in rows)
        near = math.isclose(expected, item["expected"], rel_tol=_STORED, abs_tol=_FLOOR)
        verdict.require(
            near, f"{what}: {item['expected']:,} are expected, but its places add up to {expected:,.1f}"
        )
    else:
        counted = counts.total(item["start"], results.end_of(item))
    verdict.same(what, item["observed"], counted)
    verdict.agree(f"{what}, excess", item["excess"], item["observed"] - item["expected"])
    verdict.goes(what, direction, counted, item["expected"])
    verdict.goes(f"{what}, ratio", direction, item["ratio"], 1)
    check_ratio(what, item, item["ratio"], verdict)
    if item["kind"] == "area":
        check_direction(what, direction, item["start"], results.end_of(item), None, counts, verdict)


def _local(what: str, item: Record, rows: list[Record], results: Results, verdict: Verdict) -> None:
    findings = {each["id"]: each for each in results.summary["anomalies"]}
    parts = {row["finding"] for row in rows}
    verdict.require(parts <= set(findings), f"{what}: a part is not in scan.csv")
    for finding in (findings[each] for each in parts & set(findings)):
        own, part = (
            [row for row in rows if row["finding"] == finding["id"]],
            f"{what}, finding {finding['id']}",
        )
        verdict.agree(f"{part}, direction", {row["direction"] for row in own}, {finding["direction"]})
        verdict.agree(f"{part}, places", {row["place"] for row in own}, set(results.junctions_of(finding)))
        verdict.agree(f"{part}, observed", sum(row["observed"] for row in own), finding["total_observed"])
        if len(parts) == 1:
            verdict.agree(f"{part}, ratio", item["ratio"], finding["estimate"])
            for name in ("expected", "ratio_low", "ratio_high"):
                verdict.agree(f"{part}, {name}", item[name], finding[name])


def _area(what: str, item: Record, _: list[Record], results: Results, verdict: Verdict) -> None:
    told = [
        each for each in results.summary["citywide"] if _begin_together(each, item) and each["kind"] != "gap"
    ]
    verdict.require(told, f"{what}: it is not in citywide")
    if told:
        nearest = min(told, key=lambda each: abs((each["ratio"] or 1) - item["ratio"]))
        _one_figure(what, item, nearest, verdict)


def _lasting(what: str, item: Record, rows: list[Record], results: Results, verdict: Verdict) -> None:
    places = {row["place"] for row in rows}
    for each, junctions in results.lasting:
        if set(junctions) == places and all(
            not row["finding"] and _begin_together(each, row) for row in rows
        ):
            _one_figure(what, item, each, verdict)
    for row in (row for row in rows if row["finding"] is None):
        told = any(
            row["place"] in junctions
            and _begin_together(each, row)
            and direction_of(each) == row["direction"]
            for each, junctions in results.lasting
        )
        verdict.require(told, f"{what}: lasting has no such change at {row['junction']}")


def _one_figure(what: str, item: Record, record: Record, verdict: Verdict) -> None:
    """An item of one part, against that part's own record in the summary."""
    for name in ("observed", "expected", "excess", "ratio", "ratio_low", "ratio_high"):
        verdict.agree(f"{what}, {name}", item[name], record.get(name))


def _begin_together(one: Record, other: Record) -> bool:
    return pd.Timestamp(one["start"]) == pd.Timestamp(other["start"])
