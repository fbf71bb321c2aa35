"""What a search that found nothing would have seen, and what came nearest."""

from collections.abc import Iterator, Sequence

import numpy as np

from tloho_geo.baseline.baselines import FrameModel
from tloho_geo.baseline.kernels.deviance import NOTABLE, over, strength
from tloho_geo.baseline.rows import Rows
from tloho_geo.findings.briefing import WHOLE_AREA
from tloho_geo.findings.discovery import Detectable, Miss
from tloho_geo.findings.leads import Lead
from tloho_geo.findings.streets import describe
from tloho_geo.runs.scan.run import Run
from tloho_geo.screening.null import Tail

# The ratios tried, in steps finer than the two figures that are printed.
_RISES, _DROPS = np.geomspace(NOTABLE, 1e5, 600), np.linspace(1 / NOTABLE, 0, 161)


def detectable(model: FrameModel, tails: Sequence[Tail]) -> Detectable:
    """The ratios that reach the thresholds in a middling day: at the site of the median event, and in all."""
    sites, area = model.baseline.sites, model.baseline.area
    mass = sites.expected.sum(axis=1, dtype=float)
    order = np.argsort(mass)
    site = int(order[np.searchsorted(np.cumsum(mass[order]), mass.sum() / 2)])
    return Detectable(*_least_seen(sites, site, tails[:2]), *_least_seen(area, 0, tails[2:]))


def _least_seen(rows: Rows, row: int, tails: Sequence[Tail]) -> tuple[float, float | None, float | None]:
    a_day = rows.cells.a_day
    daily = rows.expected[row].reshape(-1, a_day).sum(axis=1, dtype=float)
    day = int(np.abs(daily - np.median(daily[daily > 0])).argmin()) if daily.any() else 0
    noise, shared = (
        rows.noise.of_set(np.array([row]), np.ones(1), a_day),
        over(rows.uncertainty, day * a_day, (day + 1) * a_day),
    )
    rise, drop = (
        next(
            (
                round(each, 2)
                for each in ratios.tolist()
                if abs(strength(each * daily[day], daily[day], noise, *shared, NOTABLE, 1.0))
                >= tail.threshold
            ),
            None,
        )
        for ratios, tail in zip((_RISES, _DROPS), tails, strict=True)
    )
    return round(float(daily[day]), 2), rise, drop


def described(run: Run, model: FrameModel, leads: Sequence[Lead]) -> Iterator[tuple[float, Miss]]:
    """Each after its strength."""
    network, baseline = run.city.network, model.baseline
    for lead in leads:
        (start, end), counts = model.clock.steps_of(lead.window), run.data.count([lead.window])[0]
        sites = np.unique(model.sites.of_junction[lead.junctions])
        name, observed, expected = WHOLE_AREA, counts.sum(), baseline.area_usual(start, end).sum()
        if len(sites):
            name = describe(
                network, lead.junctions, (counts if lead.sign > 0 else run.baselines.totals).astype(float)
            )[1]
            observed = counts[np.isin(model.sites.of_junction, sites)].sum()
            expected = baseline.sites.held_out(start, end, sites).sum()
        yield lead.strength, Miss(name, lead.window, int(observed), float(expected), lead.p_value)
