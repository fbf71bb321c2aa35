"""Whether the plain counts bear a hit out, as a reader who opens the file would judge it."""

import numpy as np

from tloho_geo.baseline.kernels.cells import UNREAD, USED
from tloho_geo.baseline.level import FEWEST_WEEKS
from tloho_geo.baseline.rows import Rows
from tloho_geo.screening.search import Hit
from tloho_geo.support.arrays import Floats


def is_borne_out(rows: Rows, hit: Hit, notable: float) -> bool:
    """A hit can be the expected count's doing, where the area moves or the level lags a steep slope."""
    return (
        _moved_itself(rows, hit, notable) and _stands_out(rows, hit, notable) and not _is_opening(rows, hit)
    )


def _is_opening(rows: Rows, hit: Hit) -> bool:
    """A new place's first days are no drop: it had no usual count to fall from."""
    first = int((rows.unmasked[hit.sites] != UNREAD).any(axis=0).argmax())
    if hit.sign > 0 or hit.timing.start >= first + rows.cycle:
        return False
    return bool((rows.unmasked[:, : max(first - rows.cycle, 0)] != UNREAD).any())  # others were read before


def _moved_itself(rows: Rows, hit: Hit, notable: float) -> bool:
    """A place that kept to its usual count while the area fell did not rise."""
    steps, cells = slice(*hit.timing[:2]), rows.cells
    area, expected = cells.area[:, steps], rows.expected[hit.sites, steps]
    moved = area[cells.district[hit.sites]] / np.maximum(area.mean(axis=0), 1e-30) * rows.factor[steps]
    usual = (expected / np.maximum(moved, 1e-30)).sum(dtype=float)
    observed = cells.counts[hit.sites, steps][expected > 0].sum(dtype=float)
    return bool(observed > usual * notable if hit.sign > 0 else observed * notable < usual)


def _stands_out(rows: Rows, hit: Hit, notable: float) -> bool:
    """From one of the nearest weeks on each side. If not, it is a slope, or the edge of a lasting change."""
    running = np.pad(_against_a_steady_level(rows, hit).cumsum(axis=1), ((0, 0), (1, 0)))
    (start, end), weeks = hit.timing[:2], rows.cycle * np.arange(FEWEST_WEEKS + 1)
    own = np.divide(*(running[:, end] - running[:, start] + 1e-9))
    for edges in (start - weeks[::-1], end + weeks):
        count, exposure = np.diff(running[:, np.clip(edges, 0, running.shape[1] - 1)])
        rates = count[exposure > 0] / exposure[exposure > 0]
        if len(rates) > 1 and not (own > rates * notable if hit.sign > 0 else own * notable < rates).any():
            return False
    return True


def _against_a_steady_level(rows: Rows, hit: Hit) -> Floats:
    """(2, steps): the sites' counts, and what the area and each one's mean week would give."""
    cells, read = rows.cells, rows.expected[hit.sites] > 0
    counts, area = cells.counts[hit.sites] * read, cells.area[cells.district[hit.sites]] * read
    used, weeks = cells.state[hit.sites] == USED, (len(hit.sites), -1, rows.cycle)
    count, exposure = ((each * used).reshape(weeks).sum(axis=1, dtype=float) for each in (counts, area))
    # One event is shared out evenly, so that no time of week is impossible.
    even = exposure / np.maximum(exposure.sum(), 1e-30)
    rhythm = (count + even) / np.maximum(exposure, 1e-30)
    return np.array([counts.sum(axis=0), (area.reshape(weeks) * rhythm[:, None]).sum(axis=0).ravel()])
