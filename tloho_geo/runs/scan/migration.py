"""Scans of formats 1 and 2 saved their windows' counts, and no expected counts but the findings' totals."""

from collections.abc import Sequence
from dataclasses import replace

from tloho_geo.baseline.expected import expected_from_weeks
from tloho_geo.baseline.windows import Comparison
from tloho_geo.findings.streets import Anomaly
from tloho_geo.runs.terrain import terrain_of
from tloho_geo.runs.workers.tasks import City


def with_expected(comparison: Comparison, city: City, saved: Sequence[Anomaly]) -> Comparison:
    """Expected counts from the saved weeks, which add up to what each finding was told with."""
    terrain, counts = terrain_of(city.network, comparison.counts, city.study.docks), comparison.counts
    sites, totals = terrain.sites, counts.sum(axis=0)
    unread = None if comparison.unread is None else sites.totals(comparison.unread) > 0
    expected = expected_from_weeks(sites.totals(counts), terrain.adjacency, unread)
    share = totals / sites.totals(totals[None])[0].clip(1)[sites.of_junction]
    for each in saved:
        share[each.junctions] *= each.expected / max(
            expected.mean[sites.of_junction][each.junctions] @ share[each.junctions], 1e-9
        )
    area = counts[0].sum() / comparison.citywide_ratio
    return replace(comparison, expected=replace(expected.shared_out(sites.of_junction, share), area=area))
