"""What a search saw, on the city's clock and junctions, before T-LoHo has outlined it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from tloho_geo.baseline.span import Window
from tloho_geo.findings.anomalies import alike
from tloho_geo.support.arrays import Ints

WITHIN = 0.6  # of its time: edges are uncertain, so a part need not lie wholly inside its event
_OVERNIGHT = timedelta(hours=21)  # between two days of a fair, of three hours or more each
_A_SITTING = timedelta(hours=4)  # shorter bursts on two evenings running are two events
_FRINGE = 3  # times an event's length: what is fainter and no longer is its build-up and aftermath
# An event within another is its own if it is this much briefer, and sharper or on more streets. A fair's own
# peak hours take a third of its time, are under twice its mean, and keep to its streets.
_BRIEF, _SHARPER, _WIDER = 8, math.log(2), 3


@dataclass(frozen=True, eq=False)
class Lead:
    sign: int
    junctions: Ints  # none for the whole area
    around: Ints  # those and, on a fine network, the next junctions
    window: Window
    starts: Window  # the credible interval of its start
    ends: Window
    effect: float  # the log ratio
    strength: float
    p_value: float

    @property
    def length(self) -> timedelta:
        return self.window.end - self.window.start


def join_leads(leads: Iterable[Lead], step: timedelta) -> list[Lead]:
    """One lead an event, strongest first: a fair's days are joined, and a crowd's fringes are dropped."""
    waiting = sorted(leads, key=lambda lead: -lead.strength)
    starts, ends = (np.array([lead.window[k] for lead in waiting], "datetime64[m]") for k in (0, 1))
    free, joined, reach = np.ones(len(waiting), bool), [], np.timedelta64(max(_OVERNIGHT, step))
    for index, lead in enumerate(waiting):
        if not free[index]:
            continue
        free[index], before = False, None
        while lead.window != before:
            before = lead.window
            near = (
                free
                & (starts - reach <= np.datetime64(before.end))
                & (ends + reach >= np.datetime64(before.start))
            )
            for other in np.flatnonzero(near):
                if both := _as_one(lead, waiting[other], step):
                    lead, free[other] = both, False
        joined.append(lead)
    return joined


def stands_out(window: Window, effect: float, longer: Window, its_effect: float) -> bool:
    """Whether a burst is an event of its own within a longer one, as a gala is during a fair."""
    brief = _BRIEF * (window.end - window.start) <= longer.end - longer.start
    return brief and abs(effect) > abs(its_effect) + _SHARPER


def _as_one(lead: Lead, other: Lead, step: timedelta) -> Lead | None:
    """The stronger lead with the weaker taken into it, or None if they are two events."""
    if lead.sign != other.sign or not np.isin(other.junctions, lead.around).any():
        return None
    shared = min(lead.window.end, other.window.end) - max(lead.window.start, other.window.start)
    similar = bool(alike(np.array(lead.effect), np.array(other.effect)))
    wider = replace(
        lead,
        junctions=np.union1d(lead.junctions, other.junctions),
        around=np.union1d(lead.around, other.around),
    )
    # A fair's own days are sharper than its nights, so only what overlaps it is tested.
    # A burst that takes in far more streets need not be sharper: its outline will show where it was.
    to_beat = lead.effect * (len(other.junctions) < _WIDER * len(lead.junctions))
    if shared > timedelta() and stands_out(other.window, other.effect, lead.window, to_beat):
        return None
    if shared >= other.length * WITHIN:
        # A much weaker one is its fringe, and would blur its outline.
        return wider if similar and other.strength > lead.strength / 2 else lead
    # A district next door says nothing of when the lead's own place changed.
    same_place = (
        max(np.isin(other.junctions, lead.around).mean(), np.isin(lead.junctions, other.junctions).mean())
        >= 0.5
    )
    touching = shared >= (-step if step < _A_SITTING else timedelta())
    days_running = timedelta() < -shared <= _OVERNIGHT and min(lead.length, other.length) >= _A_SITTING
    if same_place and similar and (days_running or (touching and shared < lead.length)):
        first, last = (
            min(lead, other, key=lambda each: each.window.start),
            max(lead, other, key=lambda each: each.window.end),
        )
        return replace(
            wider, window=Window(first.window.start, last.window.end), starts=first.starts, ends=last.ends
        )
    return lead if touching and other.length <= _FRINGE * lead.length else None
