"""Running every check over a stream of clean rows."""

from dataclasses import replace

import numpy as np

from tloho_geo.events import names
from tloho_geo.events.checks import fallback, repeats
from tloho_geo.events.checks.cut_short import check_cut
from tloho_geo.events.checks.huge_rows import HugeRows
from tloho_geo.events.checks.report import Report
from tloho_geo.events.checks.rows import Rows, Sample
from tloho_geo.events.checks.stamp_batches import StampBatches
from tloho_geo.events.checks.stand_in_times import StandInTimes
from tloho_geo.events.cleaning import Events
from tloho_geo.events.leaving_out import hashed, mixed, point_codes
from tloho_geo.events.ledger import Ledger
from tloho_geo.events.plans import Plan
from tloho_geo.events.tables import listing
from tloho_geo.support.arrays import Ints
from tloho_geo.support.network import Network
from tloho_geo.support.nouns import noun

MOST_EVENTS, MOST_READINGS = 200_000, 1_500_000  # rows kept for comparing with each other
_USUAL_BLOCK = 100.0  # metres between junctions, where there are no roads to measure


class Survey:
    """Trips are checked at their first end only."""

    def __init__(self, plan: Plan, network: Network | None = None) -> None:
        self._plan, self._network = plan, network
        self._tables = {each.table.name: at for at, each in enumerate(plan.tables)}
        self._ids = list(dict.fromkeys(name for each in plan.tables for name in each.id_columns))[:4]
        self._readings = all(each.ends[0].form for each in plan.tables)
        self._sample = Sample(MOST_READINGS if self._readings else MOST_EVENTS)
        self._times, self._batches, self._huge = StandInTimes(), StampBatches(), HugeRows()

    def add(self, events: Events, junction: Ints | None = None) -> None:
        """`junction` is each row's, or -1; without a network there is none."""
        junction = np.zeros(len(events.seconds), np.int64) if junction is None else junction
        hit = np.flatnonzero(junction >= 0)
        if events.end or not len(hit) or (events.reading and events.reading.form.values != "counts"):
            return
        seconds = events.seconds[hit]
        self._times.add(seconds)
        if events.place is None and np.isnan(events.lon[0]):
            return
        place = point_codes(events.lon, events.lat) if events.place is None else events.place.astype(np.int64)
        if events.reading and events.reading.form.parts:  # each part may have a row at any time
            place = mixed(place, events.reading.part).view(np.int64)
        table = np.full(len(hit), self._tables[events.table], np.int32)
        rows = Rows(
            seconds, place[hit], events.count[hit], junction[hit], table, np.empty((len(hit), 0), np.uint64)
        )
        self._huge.add(rows)
        if not self._readings:
            self._batches.add(rows)
        wanted = np.flatnonzero(self._sample.wants(seconds))
        ids = np.zeros((len(wanted), len(self._ids)), np.uint64, order="F")
        for at, name in enumerate(self._ids):
            if name in events.ids:
                ids[:, at] = hashed(events.ids[name].take(hit[wanted]))
        self._sample.add(replace(rows[wanted], ids=ids))

    def report(self, ledger: Ledger, huge: bool = True) -> Report:
        """Without `huge`, large rows are known to be totals, or to cover longer."""
        report, plan, sample = Report(), self._plan, self._sample
        tables = [each.table.name for each in plan.tables]
        check_cut([each.table for each in plan.tables], ledger.rows, report)
        periods = self._readings or any(each.ends[0].time.length for each in plan.tables)
        if self._times.daily and not (periods or plan.questions or ledger.questions()):
            self._times.check_days(tables[0] if len(tables) == 1 else "the events", report)
        clocks = [] if self._readings or not self._times.daily else self._times.check_clocks(report)
        if (rows := sample.rows()) is not None:
            if self._readings or rows.is_grid:
                split = any(each.ends[0].form and each.ends[0].form.parts for each in plan.tables)
                repeats.check_readings(rows, sample, tables, plan.zone or "UTC", report, split)
            else:
                repeated = repeats.check_events(rows, sample, self._ids, tables, report)
                if sample.scale == 1:
                    self._batches.add(rows)
                self._batches.check(rows[repeated], clocks, self._times.daily, report)
                self._check_points(rows[~repeated], report)
            if huge:
                self._huge.check(rows, report, totals=self._readings or not rows.has_fine_stamps)
        report.warnings = list(dict.fromkeys(report.warnings))
        return report

    def _check_points(self, rows: Rows, report: Report) -> None:
        plan, network = self._plan, self._network
        if len(plan.coordinates) < len(plan.tables) or (network and network.kind == "stations"):
            return
        labels = [label for each in plan.tables if (label := each.ends[0].label)]
        if labels and (names.side(labels[0]) or len(np.unique(rows.place)) < 0.2 * len(rows)):
            return  # docks and stops, of which some are far busier than others
        spacing = float(np.median(network.length)) if network and len(network.length) else _USUAL_BLOCK
        if coarse := {each.table.name: each.grid for each in plan.tables if each.grid > 1.05 * spacing}:
            apart = f"the {noun(network.kind)} lie ({spacing:,.0f} m apart)" if network else "junctions lie"
            report.warnings.append(
                f"The coordinates of {listing(list(coarse), 3)} are rounded to about "
                f"{max(coarse.values()):,.0f} m, more coarsely than {apart}, so events pile up on a few and "
                "may be put on the wrong street. Ask the publisher for exact positions, or count by larger "
                "zones with --places or --cells."
            )
        else:
            fallback.check_fallback(rows, self._sample, report)
