"""Checks a results folder against its input. It shares no code with the product, so no mistake either."""

from pathlib import Path

import pandas as pd

from benchmarks.audit import briefing, changes, citywide, findings, lasting, pages, printed, service
from benchmarks.audit.counts import Counts
from benchmarks.audit.verdict import Verdict
from benchmarks.results import Results


def audit(folder: Path, table: pd.DataFrame) -> Verdict:
    """Audit a folder of `detect`, `scan`, `discover` or `changes`.

    `table` has `time` on the city's clock, and `place`, or `lon` and `lat`; of both, what the run used is
    taken. Without `count`, a row is one event. Rows with `place` and `count` are readings, where an absent
    row is not a zero.
    """
    results, verdict = Results(folder), Verdict()
    counts = Counts.of(table, results)
    checks = {
        "detect": (findings, service, pages, printed),
        "scan": (findings, lasting, citywide, service, briefing, pages, printed),
        "changes": (changes, printed),
    }
    if (kind := results.summary["kind"]) not in checks:
        raise ValueError(f"A folder of {kind} cannot be audited.")
    verdict.same("rows used", results.summary["events"]["used"], len(counts.rows))
    for each in checks[kind]:
        each.check(results, counts, verdict)
    return verdict
