"""What happened to the whole area: its surges and lulls, found as any burst is, and gaps in the feed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from tloho_geo.baseline.baselines import FrameModel
from tloho_geo.baseline.course import area_course
from tloho_geo.baseline.kernels.cells import UNREAD
from tloho_geo.baseline.kernels.deviance import NOTABLE, over
from tloho_geo.baseline.silences import runs_of
from tloho_geo.baseline.span import Window
from tloho_geo.findings.briefing import holiday_in
from tloho_geo.findings.discovery import Period
from tloho_geo.findings.figures import Figures
from tloho_geo.findings.leads import Lead
from tloho_geo.runs.scan.run import Run

_THE_AREA = np.zeros(1, int)
_INSIDE = 0.8  # of a local finding's time lies in the area's event of which it is a part
# A day off is like some day of the week, within these factors: Christmas is emptier than any Sunday.
_EMPTIER, _FULLER = 4.0, 1.5


def join_area(leads: Sequence[Lead]) -> list[Lead]:
    """Those of one direction that overlap are one event: a flood's worst day, and its week."""
    joined: list[Lead] = []
    for lead in sorted(leads, key=lambda each: (each.sign, each.window)):
        last = joined[-1] if joined else None
        if last and last.sign == lead.sign and lead.window.start < last.window.end:
            window = Window(last.window.start, max(last.window.end, lead.window.end))
            joined[-1] = replace(max(last, lead, key=lambda each: each.strength), window=window)
        else:
            joined.append(lead)
    return joined


def area_events(
    run: Run, model: FrameModel, leads: Sequence[Lead], holidays: dict[date, str]
) -> Iterator[Period]:
    """Those that the plain totals bear out, and that no one place makes."""
    baseline, clock, area = model.baseline, model.clock, model.baseline.area
    for lead in join_area([replace(each, window=_whole_days(model, each)) for each in leads]):
        start, end = np.clip(clock.steps_of(lead.window), 0, area.expected.shape[1]).tolist()
        observed, usual = run.data.count([lead.window])[0], baseline.area_usual(start, end)
        noise, error = (
            area.noise.of_set(_THE_AREA, np.ones(1), end - start),
            over(area.uncertainty, start, end)[0],
        )
        sure = lead.strength, lead.p_value
        figures = Figures.counted(
            float(observed.sum()), float(usual.sum()), noise, error, run.study.level, sure
        )
        moved = lead.sign * np.log(max(figures.ratio, 1e-9))
        if moved > np.log1p(run.study.min_effect) and not _is_one_place(model, start, end, figures):
            name, kind = holiday_in(lead.window, holidays), "surge" if lead.sign > 0 else "lull"
            yield Period(
                "holiday" if name else kind,
                lead.window,
                figures.ratio,
                name,
                figures,
                area_course(run.baselines, lead.window),
                run.goes_on(lead.window),
                bool(name) and _is_like_some_day(model, start, end, figures.observed),
            )


def is_part_of(lead: Lead, period: Period) -> bool:
    """Whether a local change only goes the area's way, and by no more again than the area went."""
    if not period.figures or period.kind == "lasting" or lead.window.share_in(period.window) < _INSIDE:
        return False
    moved = np.log(max(period.figures.ratio, 1e-9))
    return bool(lead.sign * moved > 0 and abs(lead.effect) <= max(abs(moved), np.log(2)))


def gaps(model: FrameModel) -> Iterator[Period]:
    """Where the feed stopped, or no place has a reading. An hour that the clocks skip is no gap."""
    counted, clock = model.counted, model.clock
    stopped = (model.baseline.sites.unmasked.max(axis=0) == UNREAD) & (counted.state != UNREAD)
    for start, end in zip(*runs_of(stopped & (counted.counts.sum(axis=0) == 0)), strict=True):
        if not counted.odd_hours[start:end].all():
            yield Period("gap", clock.window(int(start), int(end)), 0.0)


def _whole_days(model: FrameModel, lead: Lead) -> Window:
    """A holiday shows most in the morning's rush, but it is the day's if the rest moved the same way."""
    area, a_day = model.baseline.area, model.clock.a_day
    start, end = model.clock.steps_of(lead.window)
    first, last = start // a_day * a_day, -(-end // a_day) * a_day
    rest = np.r_[first:start, end:last]
    count, mean = (float(each[0, rest].sum()) for each in (area.cells.counts, area.expected))
    if lead.window.end - lead.window.start < timedelta(days=1) and last - first == a_day:
        if mean and (count / mean if lead.sign > 0 else mean / max(count, 1e-9)) > NOTABLE:
            return model.clock.window(first, last)
    return lead.window


def _is_one_place(model: FrameModel, start: int, end: int, figures: Figures) -> bool:
    """Whether one site holds most of the excess, though not of what is usual."""
    sites = model.baseline.sites
    share = sites.expected[:, start:end].sum(axis=1, dtype=float)
    share /= max(share.sum(), 1e-30)
    excess = sites.cells.counts[:, start:end].sum(axis=1, dtype=float) - share * figures.expected
    held = excess / (figures.observed - figures.expected)
    return bool(((held > 0.5) & (held > 2 * share)).any())


def _is_like_some_day(model: FrameModel, start: int, end: int, observed: float) -> bool:
    area, a_day = model.baseline.area, model.clock.a_day
    steps = np.arange(start, end) + a_day * np.arange(-3, 4)[:, None]
    usual = np.divide(
        area.expected[0], area.cells.area[0], np.zeros(area.expected.shape[1]), where=area.expected[0] > 0
    )
    days = usual[np.clip(steps, 0, len(usual) - 1)] @ area.cells.area[0, start:end]
    return bool(days[days > 0].min(initial=np.inf) / _EMPTIER <= observed <= days.max() * _FULLER)
