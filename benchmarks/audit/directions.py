"""A yardstick too plain to share a fault with any model, and so fit only for gross contradictions."""

import numpy as np

from benchmarks.audit.counts import Counts, Moment, Places
from benchmarks.audit.verdict import Verdict

_GROSS = 1.25  # the other way, by as much as the smallest change that is reported


def check_direction(
    what: str, direction: str, start: Moment, end: Moment, places: Places, counts: Counts, verdict: Verdict
) -> None:
    """Wrong only if it went the other way from the weeks before and from the weeks after.

    A place may also rise against the area while it falls, so both must speak against it.
    """
    own = np.array([counts.plain_ratio(start, end, places, [way]) for way in (-1, 1)])
    ratios = own[~np.isnan(own)]
    if places is not None and _oppose(ratios, direction):
        ratios = (own / [counts.plain_ratio(start, end, None, [way]) for way in (-1, 1)])[~np.isnan(own)]
    verdict.require(
        not _oppose(ratios, direction),
        f"{what}: told as {direction}, but ×{own[0]:.2f} on the weeks before and ×{own[1]:.2f} on later ones",
    )


def _oppose(ratios: np.ndarray, direction: str) -> bool:
    return len(ratios) > 0 and bool((ratios < 1 / _GROSS if direction == "up" else ratios > _GROSS).all())
