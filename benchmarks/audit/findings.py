"""The counts of anomalies, of junctions and of the places that were asked about."""

import json

import numpy as np
import pandas as pd

from benchmarks.audit.counts import Counts
from benchmarks.audit.directions import check_direction
from benchmarks.audit.figures import says_ratio
from benchmarks.audit.verdict import ROUNDING, Verdict
from benchmarks.results import Record, Results


def check(results: Results, counts: Counts, verdict: Verdict) -> None:
    (_scan if results.summary["kind"] == "scan" else _window)(results, counts, verdict)
    for answer, question in zip(results.summary["asked"], results.questions, strict=True):
        what = f"answer about {answer['name']}"
        counted = counts.total(answer["start"], answer["end"], question["junctions"])
        verdict.same(what, answer["observed"], counted)
        if answer["ratio"] is not None:
            check_ratio(what, answer, answer["ratio"], verdict)
        if answer["text"].startswith(("More", "Fewer")):
            verdict.goes(
                what, "up" if answer["text"].startswith("More") else "down", counted, answer["expected"]
            )
            verdict.require(
                says_ratio(answer["text"], answer["ratio"]), f"{what}: its text has another ratio"
            )


def check_ratio(what: str, record: Record, shown: float, verdict: Verdict) -> None:
    if record["ratio_low"] is not None:
        inside = record["ratio_low"] - ROUNDING <= shown <= record["ratio_high"] + ROUNDING
        verdict.require(inside, f"{what}: its ratio of {shown} lies outside its own interval")


def _anomaly(each: Record, window: Record, junctions: list[int], counts: Counts, verdict: Verdict) -> None:
    what, (start, end) = f"finding {each['id']} ({each['name']})", (window["start"], window["end"])
    counted = counts.total(start, end, junctions)
    verdict.same(what, each["observed"], counted)
    verdict.agree(f"{what}, junctions", each["junctions"], len(junctions))
    verdict.goes(what, each["direction"], counted, each["expected"])
    verdict.goes(f"{what}, estimate", each["direction"], each["estimate"], 1)
    check_ratio(what, each, each["estimate"], verdict)
    if each["expected"] >= 0.5:  # below that, the baseline is taken to have seen half an event
        quotient = np.isclose(each["ratio"], counted / each["expected"], ROUNDING, ROUNDING)
        verdict.require(quotient, f"{what}: {each['ratio']} is not {counted} over {each['expected']}")
    check_direction(what, each["direction"], start, end, junctions, counts, verdict)


def _window(results: Results, counts: Counts, verdict: Verdict) -> None:
    window, table = results.summary["window"], pd.DataFrame(results.table("junctions.csv"))
    table.index = results.positions(table["junction"].tolist())
    counted = counts.within(window["start"], window["end"]).groupby("place")["count"].sum()
    for row in table.assign(counted=counted.reindex(table.index, fill_value=0)).itertuples():
        verdict.same(f"junctions.csv, {row.junction}", row.observed, row.counted)
    for each in results.summary["anomalies"]:
        _anomaly(each, window, table.index[table["anomaly"] == each["id"]].tolist(), counts, verdict)
    features = json.loads((results.path / "anomalies.geojson").read_bytes())["features"]
    verdict.same_rows(
        "anomalies.geojson", [each["properties"] for each in features], results.summary["anomalies"]
    )


def _scan(results: Results, counts: Counts, verdict: Verdict) -> None:
    verdict.same_rows("scan.csv", results.table("scan.csv"), results.summary["anomalies"])
    for each in results.summary["anomalies"]:
        peak = {"start": each["peak_start"], "end": each["peak_end"]}
        _anomaly(each, peak, results.junctions_of(each), counts, verdict)
        counted = sum(counts.total(*window, junctions) for window, junctions in _episode(results, each))
        verdict.same(f"finding {each['id']}, total_observed", each["total_observed"], counted)


def _episode(results: Results, finding: Record) -> list[tuple[tuple[str, str], list[int]]]:
    """Anomalies of its direction that are linked to its peak by sharing junctions, window to window."""
    peak = finding["peak_start"], finding["peak_end"]
    if finding["windows"] == 1 and "search" in results.summary:
        return [(peak, results.junctions_of(finding))]
    found = results.anomalies_by_window
    windows = sorted(each for each in found if finding["start"] <= each[0] and each[1] <= finding["end"])
    parts = [(windows.index(peak), results.junctions_of(finding))]
    for at, junctions in parts:  # grows as it is walked
        for beside in {at - 1, at + 1} & set(range(len(windows))):
            for other in found[windows[beside]]:
                linked = other["direction"] == finding["direction"] and set(other["junctions"]) & set(
                    junctions
                )
                if linked and (beside, other["junctions"]) not in parts:
                    parts.append((beside, other["junctions"]))
    return [(windows[at], junctions) for at, junctions in parts]
