"""Single rows whose count dwarfs all others."""

import numpy as np

from tloho_geo.events.checks.report import MOST_SPOTS, Report, stamp_text
from tloho_geo.events.checks.rows import Rows, joined

_HUGE = 20  # times a large count; a festival's day is well under that


class HugeRows:
    def __init__(self) -> None:
        self._largest: list[Rows] = []

    def add(self, rows: Rows) -> None:
        if rows.count.max() < 5:
            return
        top = np.argpartition(-rows.count, min(MOST_SPOTS, len(rows) - 1))[:MOST_SPOTS]
        known = joined([*self._largest, rows[top]])
        self._largest = [known[np.argsort(-known.count, kind="stable")[:MOST_SPOTS]]]

    def check(self, rows: Rows, report: Report, *, totals: bool) -> None:
        """`totals` says that rows cover periods, so that one of them may well hold a true surge."""
        if not self._largest or len(rows) < 10:
            return
        top, (middle, large) = self._largest[0], np.quantile(rows.count, [0.5, 0.99], method="lower")
        huge = top.count >= _HUGE * max(large, 1)
        if totals:
            for at in np.flatnonzero(~huge & (top.count >= 100)):
                own = np.sort(rows.count[rows.place == top.place[at]])
                huge[at] = len(own) >= 20 and top.count[at] >= _HUGE * max(own[-4], middle, 1)
        doubtful = huge if totals else huge | (top.count >= max(5, 4 * middle))
        for seconds, junction, count in zip(
            *(each[doubtful].tolist() for each in (top.seconds, top.junction, top.count)), strict=True
        ):
            sentence = (
                f"One row here, at {stamp_text(seconds)}, counts {count:,} events. "
                f"--max-count {count - 1} leaves it out."
            )
            report.add_spot("huge", sentence, seconds, junction, count)
        if huge.any():
            first, others = int(huge.argmax()), int(huge.sum()) - 1
            more = f" ({others} more are huge too)" if others else ""
            report.warnings.append(
                f"One row, at {stamp_text(top.seconds[first])}, counts {top.count[first]:,} events, where "
                f"the usual row counts {middle:,}{more}. It may be a slip, a total or a code for unknown. "
                f"--max-count {top.count[huge].min() - 1} leaves it out."
            )
