"""What happened to the whole area: its surges and lulls, found as any burst is, and gaps in the feed."""

from collections.abc import Collection, Iterator, Sequence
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
_UNEVEN = np.log(2)  # even a mild holiday moves some districts twice as far as the rest
_INSIDE = 0.8  # of a local finding's time lies in the area's event of which it is a part, as edges are unsure
# A day off is like some day of the week, within these factors: Christmas is emptier than any Sunday.
_EMPTIER, _FULLER = 4.0, 1.5
_BRIDGED = 3  # days from a holiday: Thursday to Sunday, or halfway from Christmas to New Year
_AFTERMATH = timedelta(weeks=2)  # from its worst days: a fainter tail that goes on would blur their dates
_FAINTER = 3.0  # in excess an hour: the days of one flood differ by two or so


def join_area(leads: Sequence[Lead]) -> list[Lead]:
    """Those of one direction that touch are one event: a flood's worst day, and its week.

    A faint aftermath is told apart, so that the worst days keep their own dates.
    """
    joined: list[Lead] = []
    waiting = sorted(leads, key=lambda each: each.strength)
    while waiting:
        lead = waiting.pop()
        for index, core in enumerate(joined):
            (start, end), (first, last) = lead.window, core.window
            if core.sign != lead.sign or start > last or end < first:
                continue
            # Its excess an hour over the core's: enough if it is comparable, or adds up to as much.
            rate = float(np.expm1(lead.effect) / np.expm1(core.effect))
            cut = first + _AFTERMATH
            goes_on = rate * _FAINTER < 1 and end - start > _AFTERMATH and end > cut
            until = cut if goes_on else end
            adds_up = rate * max(_FAINTER, (until - start) / core.length) >= 1 or until - start <= core.length
            if adds_up and not (goes_on and cut <= max(start, last)):
                waiting += [replace(lead, window=Window(cut, end))] * goes_on
                waiting.append(replace(joined.pop(index), window=Window(min(start, first), max(until, last))))
                break
            if start < last and end > first:
                sides = (Window(start, first), Window(last, end))
                waiting += (replace(lead, window=each) for each in sides if each.start < each.end)
                break
        else:
            joined.append(lead)
    return joined


def part_area(model: FrameModel, leads: Sequence[Lead]) -> tuple[list[Lead], list[tuple[Lead, Lead]]]:
    """The area's own leads; and days at their ends that one place holds, as the area's and as its."""
    wholes, places = [], []
    for lead in join_area([replace(each, window=_whole_days(model, each)) for each in leads]):
        start, end = _steps(model, lead.window)
        site, first, last = _held_by_one(model, start, end, lead.sign)
        if first < last:
            junctions = np.flatnonzero((model.sites.of_junction == site) & model.sites.near)
            window = model.clock.window(first, last)
            starts, ends = (Window(edge, edge) for edge in window)
            own = abs(model.baseline.sites.strength(np.array([site]), first, last, NOTABLE))
            place = replace(
                lead, junctions=junctions, around=junctions, window=window, starts=starts, ends=ends
            )
            places.append((replace(lead, window=window), replace(place, strength=own)))
            start, end = (last, end) if first == start else (start, first)
        if start < end:
            wholes.append(replace(lead, window=model.clock.window(start, end)))
    return wholes, places


def area_events(
    run: Run, model: FrameModel, leads: Sequence[Lead], holidays: dict[date, str]
) -> Iterator[Period]:
    """Those that the plain totals bear out."""
    baseline, area = model.baseline, model.baseline.area
    for lead in leads:
        window = lead.window
        start, end = _steps(model, window)
        observed, usual = run.data.count([window]).sum(), baseline.area_usual(start, end).sum()
        noise, error = (
            area.noise.of_set(_THE_AREA, np.ones(1), end - start),
            over(area.uncertainty, start, end)[0],
        )
        sure = lead.strength, lead.p_value
        figures = Figures.counted(float(observed), float(usual), noise, error, run.study.level, sure)
        if lead.sign * np.log(max(figures.ratio, 1e-9)) > np.log1p(run.study.min_effect):
            name, kind = holiday_in(window, holidays), "surge" if lead.sign > 0 else "lull"
            day_off = (
                bool(name)
                and _is_all_near(window, holidays)
                and _is_like_some_day(model, start, end, figures.observed)
            )
            course, ongoing = area_course(run.baselines, window), run.goes_on(window)
            yield Period(
                "holiday" if day_off else kind, window, figures.ratio, name, figures, course, ongoing, day_off
            )


def whole_of(lead: Lead, periods: Sequence[Period]) -> Period | None:
    """The area's event that a local change is part of. A flood and its aftermath may be two."""
    shares = [(lead.window.share_in(each.window), each) for each in periods if _goes_along(lead, each)]
    return max(shares, key=lambda each: each[0])[1] if sum(share for share, _ in shares) >= _INSIDE else None


def _goes_along(lead: Lead, period: Period) -> bool:
    """Whether a local change only goes the area's way, and by no more again than the area went."""
    if not period.figures or period.kind == "lasting":
        return False
    moved = np.log(max(period.figures.ratio, 1e-9))
    return bool(lead.sign * moved > 0 and abs(lead.effect) <= max(abs(moved), _UNEVEN))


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
    along = mean and (count / mean if lead.sign > 0 else mean / max(count, 1e-9)) > NOTABLE
    return model.clock.window(first, last) if along and last - first == a_day else lead.window


def _steps(model: FrameModel, window: Window) -> tuple[int, int]:
    start, end = np.clip(model.clock.steps_of(window), 0, len(model.counted.state)).tolist()
    return start, end


def _held_by_one(model: FrameModel, start: int, end: int, sign: int) -> tuple[int, int, int]:
    """The site with most of the excess, and the steps at one end, if any, in which it has over half."""
    sites = model.baseline.sites
    share = sites.expected[:, start:end].sum(axis=1, dtype=float)
    share /= max(share.sum(), 1e-30)
    usual = np.outer(share, model.baseline.area_usual(start, end))
    excess = sign * (sites.cells.counts[:, start:end] - usual) * (sites.expected[:, start:end] > 0)
    site = int(excess.sum(axis=1).argmax())
    # A large place holds much of any change, so it is the others that must have under half their share.
    lead = np.append(0, np.cumsum(excess[site] - (1 + share[site]) / 2 * excess.sum(axis=0)))
    if lead.max() > lead[-1] - lead.min():
        first, last = start, start + int(lead.argmax())
    else:
        first, last = start + int(lead.argmin()), end
    # What it holds must be days, or all: in one hour of many, any place may have the most.
    whole = last - first == end - start or last - first > model.clock.a_day
    return site, first, last if whole else first


def _is_all_near(window: Window, holidays: Collection[date]) -> bool:
    """Whether a holiday could account for each of its days. A lull that goes on after one is news."""
    first, last = (each.toordinal() for each in (window.start, window.end - timedelta(minutes=1)))
    apart = np.arange(first, last + 1)[:, None] - [each.toordinal() for each in holidays]
    return bool(np.abs(apart).min(axis=1).max() <= _BRIDGED)


def _is_like_some_day(model: FrameModel, start: int, end: int, observed: float) -> bool:
    area, a_day = model.baseline.area, model.clock.a_day
    steps = np.arange(start, end) + a_day * np.arange(-3, 4)[:, None]
    usual = np.divide(
        area.expected[0], area.cells.area[0], np.zeros(area.expected.shape[1]), where=area.expected[0] > 0
    )
    days = usual[np.clip(steps, 0, len(usual) - 1)] @ area.cells.area[0, start:end]
    return bool(days[days > 0].min(initial=np.inf) / _EMPTIER <= observed <= days.max() * _FULLER)
