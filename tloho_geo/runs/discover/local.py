"""From the search's leads to local findings, each outlined by T-LoHo in its own hours."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tloho_geo.baseline.baselines import FrameModel
from tloho_geo.baseline.course import course_of
from tloho_geo.baseline.kernels.cells import UNREAD
from tloho_geo.baseline.span import Window
from tloho_geo.baseline.windows import Comparison, compare_weeks
from tloho_geo.errors import InputError
from tloho_geo.findings.discovery import Dated, Lasting
from tloho_geo.findings.episodes import Outcome
from tloho_geo.findings.figures import Figures
from tloho_geo.findings.leads import WITHIN, Lead, stands_out
from tloho_geo.findings.streets import Anomaly
from tloho_geo.runs.folder.records import Record, pack_comparison, unpack_comparison
from tloho_geo.runs.scan.run import Run
from tloho_geo.runs.workers.running import run_windows
from tloho_geo.screening.null import Tail
from tloho_geo.support.arrays import Ints


class Outlined(NamedTuple):
    outcome: Outcome
    dated: list[Dated]  # its findings
    counts: Record | None  # if there are any


def outline(run: Run, model: FrameModel, leads: Sequence[Lead], tails: Sequence[Tail]) -> list[Outlined]:
    """For one frame's leads, by window. No finding begins or ends while none of its places has a reading."""
    outlined, windows = {}, {lead: [lead.window] for lead in leads}
    for each, passed in _outline(run, leads, tails):
        outlined[each.outcome.window] = each
        for lead in {lead for _, lead in passed}:
            junctions = np.concatenate([anomaly.junctions for anomaly, own in passed if own is lead])
            windows[lead] = [_while_read(model, lead.window, junctions)]
    for lead in leads:
        if outlined[lead.window].outcome.status == "skipped":
            windows[lead] = _in_parts(model, lead.window)
    moved = {each for lead, own in windows.items() if own != [lead.window] for each in (lead.window, *own)}
    retimed = [replace(lead, window=each) for lead, own in windows.items() for each in own if each in moved]
    again = _outline(run, retimed, tails) if retimed else ()
    return [*(each for window, each in outlined.items() if window not in moved), *(each for each, _ in again)]


def _in_parts(model: FrameModel, window: Window) -> list[Window]:
    """Halves, for a stretch so long that the data hold no other like it."""
    (start, end), week = model.clock.steps_of(window), model.baseline.sites.cycle
    middle = start + -(-(end - start) // (2 * week)) * week
    return [model.clock.window(start, middle), model.clock.window(middle, end)] if middle < end else [window]


def _while_read(model: FrameModel, window: Window, junctions: Ints) -> Window:
    start, end = model.clock.steps_of(window)
    state = model.baseline.sites.unmasked[model.sites.of_junction[junctions], max(start, 0) : end]
    read = np.flatnonzero(state.max(axis=0) != UNREAD)
    whole = state.shape[1] == end - start and len(read)
    return model.clock.window(start + int(read[0]), start + int(read[-1]) + 1) if whole else window


def _outline(
    run: Run, leads: Sequence[Lead], tails: Sequence[Tail]
) -> Iterator[tuple[Outlined, list[tuple[Anomaly, Lead]]]]:
    by_window: dict[Window, list[Lead]] = {}
    for lead in sorted(leads, key=lambda each: each.window):
        by_window.setdefault(lead.window, []).append(lead)
    packed: dict[Window, Record] = {}

    def count(window: Window) -> Comparison | str:
        try:
            counted = compare_weeks(run.baselines, window, fewest=1)  # the search has done the test
        except InputError as error:
            return str(error)
        counted = replace(counted, leads=tuple((lead.sign, lead.junctions) for lead in by_window[window]))
        packed[window] = pack_comparison(counted)
        return counted

    for outcome in run_windows(run.city, count, list(by_window), run.pool, run.store, progress=run.progress):
        judged = list(_judged(outcome.anomalies, by_window[outcome.window], tails))
        passed = [(anomaly, lead) for anomaly, lead in judged if lead]
        dated, record = [], packed.pop(outcome.window, None)
        if passed and record:
            comparison = unpack_comparison(record, run.city.network.size)
            dated = [_dated(run, comparison, *each) for each in passed]
        judged_outcome = replace(outcome, anomalies=tuple(each for each, _ in judged))
        yield Outlined(judged_outcome, dated, record if dated else None), passed


def _judged(
    anomalies: Sequence[Anomaly], leads: Sequence[Lead], tails: Sequence[Tail]
) -> Iterator[tuple[Anomaly, Lead | None]]:
    """Each with its p-value for the whole run, and its lead if it passes the threshold.

    The test is of the shapes that were tried: an outline fitted to the counts is no surer than its lead. The
    strongest outline of a lead stands for it, further pieces must pass by themselves, and one that meets no
    lead belongs to other hours.
    """
    outlined = set()
    for anomaly in anomalies:
        sign = 1 if anomaly.direction == "up" else -1
        tail, strength = tails[sign < 0], anomaly.strength
        met = {each: np.isin(each.around, anomaly.junctions).sum() for each in leads if each.sign == sign}
        lead = max((each for each in met if met[each]), key=met.__getitem__, default=None)
        for each in (each for each in met if met[each] and each not in outlined):
            strength = max(strength, each.strength)
            outlined.add(each)
        p_value = max(tail.p_value(strength), lead.p_value if lead else 1.0)
        yield (
            replace(anomaly, strength=strength, p_value=p_value),
            lead if strength >= tail.threshold else None,
        )


def _dated(run: Run, comparison: Comparison, anomaly: Anomaly, lead: Lead) -> Dated:
    assert comparison.expected
    course, window = course_of(run.baselines, comparison, anomaly.junctions), comparison.window
    observed, expected = (
        tuple(each[anomaly.junctions].tolist()) for each in (comparison.counts[0], comparison.expected.mean)
    )
    return Dated(
        window, anomaly.id, lead.starts, lead.ends, course, (observed, expected), run.goes_on(window)
    )


def tells_of(outcome: Outcome, dated: Sequence[Dated], lead: Lead) -> bool:
    """Whether one of the window's findings has the lead's place, for most of its time."""
    passed = (each for each in outcome.anomalies if each.id in {one.anomaly for one in dated})
    there = any(np.isin(lead.junctions, each.junctions).any() for each in passed)
    return there and lead.window.share_in(outcome.window) >= WITHIN


def without_repeats(
    outcomes: Sequence[Outcome], dated: Sequence[Dated], changes: Sequence[Lasting] = ()
) -> tuple[Dated, ...]:
    """Less those that repeat a more important finding, as two leads can, or a lasting change's first days."""
    anomalies = {(each.window, one.id): one for each in outcomes for one in each.anomalies}
    kept: list[tuple[Dated, Anomaly]] = []
    for each in sorted(dated, key=lambda each: -Figures.of(anomalies[each.window, each.anomaly]).deviance):
        own = anomalies[each.window, each.anomaly]
        repeated = any(_repeats(each, own, earlier.window, other) for earlier, other in kept)
        if not (repeated or _begins(each, own, changes)):
            kept.append((each, own))
    return tuple(each for each, _ in kept)


def _repeats(dated: Dated, own: Anomaly, its_window: Window, other: Anomaly) -> bool:
    # A long outline can owe a place to one surer burst there, which keeps its own hours.
    surer = (own.p_value or 0) < (other.p_value or 0) and its_window.share_in(dated.window) < 0.5
    return bool(
        dated.window.share_in(its_window) >= WITHIN
        and other.direction == own.direction
        and _is_mostly_at(dated, own, other.junctions)
        and not (surer or stands_out(dated.window, _effect(own), its_window, _effect(other)))
    )


def _begins(dated: Dated, own: Anomaly, changes: Sequence[Lasting]) -> bool:
    """A window that holds change points expects the level before them."""
    changed = [
        junction
        for each in changes
        if dated.window.start <= each.start < dated.window.end
        and (each.after > each.before) == (own.direction == "up")
        for junction in each.junctions
    ]
    return bool(changed) and _is_mostly_at(dated, own, np.array(changed))


def _is_mostly_at(dated: Dated, own: Anomaly, junctions: Ints) -> bool:
    """By the events gained or lost, since an outline's fringe can be many places that hardly moved."""
    change = np.abs(np.diff(dated.counts, axis=0)[0])
    return bool(np.isin(own.junctions, junctions) @ change >= change.sum() / 2)


def _effect(anomaly: Anomaly) -> float:
    return float(np.log((anomaly.observed + 0.5) / (anomaly.expected + 0.5)))
