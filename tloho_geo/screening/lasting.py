"""Places that moved to another level and stayed there for weeks, such as a dock that opened for good."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tloho_geo.baseline.grid import Grid
from tloho_geo.baseline.usual import signed_root
from tloho_geo.support.arrays import Floats, Ints

_FACTOR = 2.0
_SCORE = 6.5
_STEADY = 0.85  # of the weeks lie on their own side
_FOR_GOOD = 1.1  # a change is said to have ended only if that fits clearly better
_FEWEST_WEEKS = 2
_LARGEST = 30  # sites; a wider change is looked for as several
_SAME_DAYS = 4
_MOST_TRIED = 2000


class Shift(NamedTuple):
    sites: Ints
    start: int  # steps; 0 or the grid's last where the change is seen on one side only
    end: int
    inside: float  # events a week
    outside: float


def take_out_shifts(grid: Grid, members: sparse.csr_array, longest: int) -> Iterator[Shift]:
    """Find each lasting change, and build it into the grid's exposure so that it makes no findings.

    A stretch that ends again within `longest` steps is left to the search.
    """
    seen, due = (
        grid.flat(each).reshape(len(each), -1, grid.a_day).sum(axis=2) for each in (grid.seen, grid.expected)
    )
    a_week, members = grid.cycle // grid.a_day, members[np.diff(members.indptr) <= _LARGEST]
    got, owed = (members @ each.reshape(len(each), -1, a_week).sum(axis=2) for each in (seen, due))
    scatter = ((got - owed) ** 2 / (owed + np.abs(got - owed) / 3 + 1e-9)).sum(axis=1)
    tried = np.argsort(-scatter)[:_MOST_TRIED]
    tried = tried[scatter[tried] > _SCORE**2]
    if not len(tried) or got.shape[1] < 2 * _FEWEST_WEEKS:
        return
    score, stretch = _best_weeks(got[tried], owed[tried], longest // grid.cycle + 1)
    taken = np.zeros(len(seen), bool)
    # Single sites go first, or one date would stand for neighbours that moved months apart.
    order = np.lexsort((-score, np.diff(members.indptr)[tried] > 1))
    for row in order[score[order] > _SCORE]:
        sites = members[[tried[row]]].indices
        if taken[sites].any():
            continue
        first, last = _to_the_day(
            seen[sites].sum(axis=0), due[sites].sum(axis=0), stretch[row] * a_week, a_week
        )
        seen_for = grid.known.ravel()[first * grid.a_day : last * grid.a_day].sum()
        if seen_for <= (longest if last < seen.shape[1] else min(longest, _FEWEST_WEEKS * grid.cycle - 1)):
            continue
        inside = [each[sites, first:last].sum(axis=1) for each in (seen, due)]
        outside = [each[sites].sum(axis=1) - part for each, part in zip((seen, due), inside, strict=True)]
        ratios = (inside[0] + 0.1) / (inside[1] + 0.1) / ((outside[0] + 0.1) / (outside[1] + 0.1))
        rates = [float(part[0].sum() / max(part[1].sum(), 1e-9)) for part in (inside, outside)]
        moved = np.log(ratios) * np.sign(rates[0] - rates[1]) > np.log(_FACTOR) / 2
        if not moved.any():
            continue
        taken[sites[moved]] = True
        start, end = first * grid.a_day, last * grid.a_day
        grid.flat(grid.exposure)[sites[moved], start:end] *= ratios[moved, None].astype(np.float32)
        weekly = float(due[sites].sum() * grid.cycle / grid.known.sum())
        yield Shift(sites[moved], start, end, rates[0] * weekly, rates[1] * weekly)


def _best_weeks(got: Floats, owed: Floats, shortest: int) -> tuple[Floats, Ints]:
    """For each row, the run of weeks that differs most steadily from the rest, and its score."""
    weeks, total, telling = got.shape[1], got.sum(axis=1), owed > 0.3 * owed.mean(axis=1, keepdims=True)
    best, stretch = np.zeros(len(got)), np.zeros((len(got), 2), int)
    for first in range(1, weeks):
        for last in [*range(first + shortest, weeks), weeks]:
            inside = (np.arange(weeks) >= first) & (np.arange(weeks) < last)
            part, due = got @ inside, owed @ inside
            rates = (part + 0.3) / (due + 0.3), (total - part + 0.3) / (total - due + 0.3)
            fitted = owed * np.where(inside, rates[0][:, None], rates[1][:, None])
            dispersion = np.maximum(((got - fitted) ** 2 / (fitted + 0.5)).sum(axis=1) / max(weeks - 2, 1), 1)
            high = (got > owed * ((rates[0] + rates[1]) / 2 / 1.5)[:, None]) == (
                inside == (rates[0] > rates[1])[:, None]
            )
            steady = np.abs(np.log(rates[0] / rates[1])) > np.log(_FACTOR)
            for side in (telling & inside, telling & ~inside):
                count = side.sum(axis=1)
                steady &= (count >= _FEWEST_WEEKS) & ((high & side).sum(axis=1) >= _STEADY * count - 0.3)
            share = np.clip(due / np.maximum(total, 1e-9), 1e-6, 1 - 1e-6)
            score = np.abs(signed_root(part, total, share)) / np.sqrt(dispersion) * steady
            better = score * (_FOR_GOOD if last == weeks else 1) > best * np.where(
                stretch[:, 1] == weeks, _FOR_GOOD, 1
            )
            stretch[better], best[better] = (first, last), score[better]
    return best, stretch


def _to_the_day(seen: Floats, due: Floats, about: Ints, a_week: int) -> tuple[int, int]:
    first, last = about
    got, owed = (np.concatenate([[0], np.cumsum(each, dtype=float)]) for each in (seen, due))
    starts = np.arange(first - a_week + 1, min(first + a_week, len(seen)))[:, None]
    ends = (
        np.arange(last - a_week + 1, min(last + a_week, len(seen)))[None]
        if last < len(seen)
        else np.array([[last]])
    )
    share = np.clip((owed[ends] - owed[starts]) / owed[-1], 1e-6, 1 - 1e-6)
    score = np.abs(signed_root(np.maximum(got[ends] - got[starts], 0), got[-1], share)) * (ends > starts)
    start, end = np.unravel_index(score.argmax(), score.shape)
    return int(starts[start, 0]), int(ends[0, end])


def join_shifts(shifts: Iterable[Shift], adjacency: sparse.csr_array, a_day: int) -> list[Shift]:
    """Neighbours that moved the same way in the same days are one change."""
    joined: list[Shift] = []
    for shift in shifts:
        beside = adjacency[shift.sites].indices
        for other in [each for each in joined if np.isin(each.sites, beside).any()]:
            apart = max(abs(other.start - shift.start), abs(other.end - shift.end))
            if apart <= _SAME_DAYS * a_day and (other.inside > other.outside) == (
                shift.inside > shift.outside
            ):
                joined = [each for each in joined if each is not other]
                inside, outside = other.inside + shift.inside, other.outside + shift.outside
                shift = other._replace(
                    sites=np.union1d(other.sites, shift.sites), inside=inside, outside=outside
                )
        joined.append(shift)
    return joined
