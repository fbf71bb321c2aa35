"""Lasting changes told as steps: those of the same places together, each with the step that undid it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from tloho_geo.findings.discovery import Lasting
from tloho_geo.findings.levels import Group, Step, Tally
from tloho_geo.runs.lasting import Levels, Sides, Spell

_GRADUAL = 0.8  # a slope leaves at most this much of what a step leaves unexplained

Told = tuple[Spell, Lasting]


def groups_of(levels: Levels, told: Sequence[Told], tally: Tally) -> tuple[Group, ...]:
    """The foremost first."""
    by_sites: dict[bytes, list[Told]] = {}
    for each in (each for each in told if not each[0].of_area):
        by_sites.setdefault(each[0].change.sites.tobytes(), []).append(each)
    groups = []
    for own in by_sites.values():
        (spell, first), steps = own[0], steps_of(levels, own)
        inside = np.isin(levels.baselines.sites.of_junction, spell.change.sites)
        districts, junctions = np.unique(tally.district_of[inside]), np.flatnonzero(inside & tally.shown)
        groups.append(Group(districts, steps, junctions, first.name, first.lon, first.lat))
    return tuple(sorted(groups, key=lambda group: group.lead.standing, reverse=True))


def steps_of(levels: Levels, told: Sequence[Told]) -> tuple[Step, ...]:
    """Of one set of places, or of the area, in order of time."""
    steps = sorted(_steps(levels, told), key=lambda each: each[2].start)
    return tuple(
        step
        if later is steps[-1][2]
        else replace(step, latest=_ratio(levels.sides(spell, earlier, steps[-1][2])))
        for step, earlier, later, spell in steps
    )


def _steps(levels: Levels, told: Sequence[Told]) -> Iterator[tuple[Step, slice, slice, Spell]]:
    """Each with its days before and after."""
    starts = [spell.change.day for spell, _ in told]
    for spell, found in told:
        during = slice(spell.change.day, spell.end)
        assert found.figures
        step = _step(levels, spell, spell.before, during)
        step = replace(step, ratio=found.figures.ratio, latest=found.figures.ratio, figures=found.figures)
        back = step.until if found.end and spell.undone else None
        yield (
            replace(step, gradual=_is_gradual(found), back=back),
            spell.before,
            during,
            spell,
        )
        if back and spell.end not in starts:
            after = slice(spell.end, min(each for each in (*starts, levels.last) if each > spell.end))
            yield replace(_step(levels, spell, during, after), undoes=True), during, after, spell


def _step(levels: Levels, spell: Spell, before: slice, after: slice) -> Step:
    sides = levels.sides(spell, before, after)
    since, day, until = (levels.clock.moment(each).date() for each in (before.start, after.start, after.stop))
    ratio = _ratio(sides)
    # Where some places lack readings, the rest is weighted by the days that they have.
    rest = sides.after / sides.before / ratio if sides.after and sides.expected.sum() >= 1 else sides.rest
    return Step(since, day, until, sides.before / 7, sides.after / 7, ratio, rest, ratio, False, False, None)


def _ratio(sides: Sides) -> float:
    return sides.observed / max(float(sides.expected.sum()), 0.5)  # finite where there was nothing


def _is_gradual(found: Lasting) -> bool:
    """Whether a steady slope describes the weeks around the change better than a step does."""
    course = found.course
    assert course and found.since
    seen, usual = np.array([course.seen, course.usual], float)
    time = np.arange(len(seen)) - (found.start - course.start) // timedelta(minutes=course.step)
    reach = (found.start - found.since) / timedelta(minutes=course.step)
    near = (np.abs(time + 0.5) < reach) & ~np.isnan(seen)
    level = np.log((seen + 0.5) / (usual + 0.5))[near]
    slope, step = (
        np.linalg.lstsq(np.column_stack([np.ones(near.sum()), shape[near]]), level)[1].sum()
        for shape in (time, time >= 0)
    )
    return bool(slope < _GRADUAL * step)
