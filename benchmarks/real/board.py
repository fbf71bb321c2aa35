"""Running, scoring and auditing each set, and printing the outcome."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.audit import audit
from benchmarks.audit.readers import read_input
from benchmarks.audit.verdict import Verdict
from benchmarks.common import print_table, real_data
from benchmarks.real.items import read_items
from benchmarks.real.running import cpu_seconds, run_discover
from benchmarks.real.scoring import Score, score
from benchmarks.real.sets import DataSet, read_set
from benchmarks.results import Results

_FIRST = 30  # items: about as many as anyone reads
_MOST_LISTED = 10


class Row(NamedTuple):
    score: Score
    cpu: float | None
    verdict: Verdict | None


def scoreboard(
    names: Sequence[str], out: Path | None = None, *, run: bool = True, audited: bool = True
) -> bool:
    """Returns whether every set could be scored."""
    sets, rows = {name: read_set(real_data(), name) for name in names}, {}
    with tempfile.TemporaryDirectory() as scratch:
        for name, data in sets.items():
            folder = (out or Path(scratch)) / name
            print(f"\n{name}", flush=True)
            if problem := run_discover(data, folder) if run else _absence(folder):
                print(f"  Not scored: {problem}")
                continue
            rows[name] = _judge(data, Results(folder), audited)
            _print_set(rows[name])
    headings = [
        "Set",
        "Found",
        f"In the first {_FIRST}",
        "Items",
        "On artefacts or gaps",
        "CPU s",
        "Complaints",
    ]
    lines = [[name, *_cells([row])] for name, row in rows.items()]
    print_table("Totals", headings, [*lines, ["All", *_cells(list(rows.values()))]])
    return len(rows) == len(sets)


def _absence(folder: Path) -> str:
    return "" if Results(folder).has("summary.json") else f"there are no results in {folder}"


def _judge(data: DataSet, results: Results, audited: bool) -> Row:
    table = read_input(results) if audited else None
    verdict = None if table is None else audit(results.path, table)
    return Row(
        score(read_items(results), data.events, data.faults, data.rule), cpu_seconds(results.path), verdict
    )


def _print_set(row: Row) -> None:
    found, _, items, on_faults, cpu, _ = _cells([row])
    print(f"  Found {found}. Items: {items}, of which on artefacts or gaps: {on_faults}. CPU s: {cpu}")
    for event, rank in sorted(row.score.ranks, key=lambda each: (each[1] is None, each[1])):
        print(f"    {f'rank {rank}' if rank else 'missed':>9}  {event['start'][:10]}  {event['name']}")
    for item, fault in row.score.on_faults:
        print(f"    Item {item.rank} ({item.title}) falls on {fault['start'][:10]}: {fault['why']}")
    print(f"  Audit: {row.verdict or 'not made'}", flush=True)
    for complaint in row.verdict.complaints[:_MOST_LISTED] if row.verdict else ():
        print(f"    {complaint}")


def _cells(rows: list[Row]) -> list[object]:
    scores = [row.score for row in rows]
    timed, audited = all(row.cpu is not None for row in rows), [row.verdict for row in rows if row.verdict]
    return [
        f"{sum(each.found() for each in scores)} of {sum(len(each.ranks) for each in scores)}",
        sum(each.found(_FIRST) for each in scores),
        sum(each.items for each in scores),
        sum(len(each.on_faults) for each in scores),
        f"{sum(row.cpu for row in rows):.0f}" if timed else "–",
        sum(len(each.complaints) for each in audited) if audited else "–",
    ]
