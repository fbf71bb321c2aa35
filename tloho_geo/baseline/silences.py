"""Runs of zeros. They are a gap, an outage or a closure only if the model makes them all but impossible."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tloho_geo.baseline.kernels.cells import MASKED, UNREAD, USED
from tloho_geo.baseline.rows import Rows
from tloho_geo.baseline.span import unit_of
from tloho_geo.support.arrays import Bools, Floats, Ints

_FEWEST_MISSED = 12.0  # events; fewer are missing by chance now and then, whatever the noise
_IMPOSSIBLE = 0.002  # that any run of zeros in a frame is wrongly a fault: small beside the findings' 5%
_CLOSURE_WEEKS = 2  # a counter that is dead for longer cannot be told from a closure
# The share of a closed place's events that go next door, as most go elsewhere; and an outlier's strength.
_TAKEN_OVER, _CLEARLY = 0.25, 3.0


class Silence(NamedTuple):
    site: int
    start: int  # steps
    end: int
    closed: bool  # else it is an outage, and has no reading


class Outages(NamedTuple):
    """Stretches without a reading, in minutes since 1970, the end excluded."""

    junction: Ints
    start: Ints
    end: Ints


def runs_of(flags: Bools) -> tuple[Ints, Ints]:
    """Where each stretch of True starts, and ends."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return changes[::2], changes[1::2]


def possible_gaps(counts: Floats, state: Ints, cycle: int) -> list[tuple[int, int]]:
    """Runs of steps without an event anywhere, in which the mean week has many."""
    total, read = counts.sum(axis=0, dtype=float), state.max(axis=0) == USED
    weekly = total.reshape(-1, cycle).sum(axis=0) / np.maximum(read.reshape(-1, cycle).sum(axis=0), 1)
    running = np.append(0, np.cumsum(np.tile(weekly, len(total) // cycle) * read))
    starts, ends = runs_of((total == 0) & read)
    unit = unit_of(counts[:, np.argsort(total)[-cycle:]].astype(int))  # counts in tens vary as tens do
    many = running[ends] - running[starts] >= _FEWEST_MISSED * unit
    return list(zip(starts[many].tolist(), ends[many].tolist(), strict=True))


def confirm_gaps(possible: list[tuple[int, int]], area: Rows, sites: Rows) -> list[tuple[int, int]]:
    """The real ones are left out. The others, such as dry spells, go back into the baseline."""
    gaps = []
    for start, end in possible:
        # With no week near enough to say what is usual, nothing but a gap is that long.
        unknown = end - start > sites.cycle and not area.expected[0, start:end].all()
        if unknown or _is_impossible(area, 0, start, end):
            gaps.append((start, end))
            sites.leave_out(slice(None), start, end)
        else:
            for state in (sites.unmasked, sites.cells.state):
                state[:, start:end] = np.where(state[:, start:end] == MASKED, USED, state[:, start:end])
    return gaps


def silent_sites(sites: Rows, adjacency: sparse.csr_array, shortest: int) -> list[Silence]:
    """Outages are left out. What lasts for weeks, or sends its events next door, is a closure and stays."""
    found = []
    for site in range(len(sites.expected) if shortest else 0):
        zero, running = sites.cells.counts[site] == 0, np.append(0, sites.expected[site].cumsum(dtype=float))
        starts, ends = runs_of(zero)
        likely = (running[ends] - running[starts] >= _FEWEST_MISSED) & (ends - starts >= shortest)
        # The rhythm of a place that is mostly empty can echo its one outbreak, so its plain mean must agree.
        kept = sites.cells.counts[site, sites.cells.state[site] == USED]
        likely &= kept.sum() * (ends - starts) >= _FEWEST_MISSED / 2 * np.maximum(
            len(kept) - ends + starts, 1
        )
        for start, end in zip(starts[likely].tolist(), ends[likely].tolist(), strict=True):
            if (sites.unmasked[site, start:end] != MASKED).any() and _is_impossible(sites, site, start, end):
                read = (sites.unmasked[site, start:end] != UNREAD).sum()
                lost, beside = running[end] - running[start], adjacency[[site]].indices
                closed = read >= _CLOSURE_WEEKS * sites.cycle or _went_next_door(
                    sites, beside, start, end, lost
                )
                found.append(Silence(site, start, end, bool(closed)))
    for each in found:
        if not each.closed:
            sites.leave_out(np.array([each.site]), each.start, each.end)
    return found


def _is_impossible(rows: Rows, row: int, start: int, end: int) -> bool:
    """No event at all has the chance exp(−strength² / 2), and a run could start at any cell."""
    strength = rows.strength(np.array([row]), start, end, 1.0)
    return bool(strength**2 / 2 > np.log(rows.expected.size / _IMPOSSIBLE))


def _went_next_door(sites: Rows, beside: Ints, start: int, end: int, lost: float) -> bool:
    expected = sites.expected[beside, start:end]
    gained = ((sites.cells.counts[beside, start:end] - expected) * (expected > 0)).sum(axis=1)
    clear = [sites.strength(np.array([each]), start, end, 1.0) > _CLEARLY for each in beside]
    return bool(gained @ np.array(clear) >= _TAKEN_OVER * lost)
