"""Rows whose expected counts and noise are given, so that one step of the fit can be tried alone."""

import numpy as np

from tloho_geo.baseline.kernels.cells import UNREAD, USED, Cells
from tloho_geo.baseline.level import Reach
from tloho_geo.baseline.noise import Noise
from tloho_geo.baseline.rows import Rows


def noise_of(size, wander=0.0, groups=1.0):
    """The same at every length."""
    own, none = np.full((1, size), wander, float), np.zeros((1, size))
    return Noise(np.ones(1, int), np.full(1, groups), own, none, np.zeros(1), np.ones(1), np.zeros((1, 1)))


def rows_of(counts, expected=None, wander=0.0, a_day=1):
    """From (rows, steps) counts in an area that never moves. NaN is no reading."""
    counts = np.atleast_2d(counts)
    (size, steps), state = counts.shape, np.where(np.isnan(counts), UNREAD, USED).astype(np.uint8)
    area, district = np.ones((1, steps), np.float32), np.zeros(size, np.int64)
    cells = Cells(np.nan_to_num(counts).astype(np.float32), state, area, district, np.ones(steps), a_day)
    rows = Rows(cells, Reach(steps // a_day, 7, 8, False), np.ones(steps))
    rows.noise = noise_of(size, wander)
    if expected is not None:
        rows.predict()
        rows.expected[:] = expected * (state == USED)
    return rows
