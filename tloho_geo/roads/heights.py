"""Z values, less the placeholders that agencies write where a height is unknown."""

import numpy as np

from tloho_geo.support.arrays import Bools, Floats

# Beyond the lowest and highest roads on earth, in metres or, above the sea, in feet.
_LOWEST, _HIGHEST = -500.0, 20_000.0
# These could be true, so they count as unknown only when far from every other height.
_DOUBTFUL = (0, -1, -99, -99.9, -99.99, -100, 999, 999.9, 999.99, 8888, 9999, 9999.9, 9999.99, 10_000)
_FAR_IF_RARE, _FAR = 10.0, 30.0


def known_heights(z: Floats, degrees: Floats) -> Floats:
    """Each vertex's Z. An unknown one takes the nearest known, so that it parts no junction."""
    unknown = _placeholders(z)
    if unknown.all():
        return np.zeros(len(z))
    if not unknown.any():
        return z
    from scipy.spatial import KDTree

    filled = z.copy()
    filled[unknown] = z[~unknown][KDTree(degrees[~unknown]).query(degrees[unknown])[1]]
    return filled


def _placeholders(z: Floats) -> Bools:
    unknown = ~((z > _LOWEST) & (z < _HIGHEST))
    if unknown.all():
        return unknown
    doubtful = {value: np.abs(z - value) < 1e-3 for value in _DOUBTFUL}
    sure = z[~np.logical_or.reduce([unknown, *doubtful.values()])]
    if not len(sure):
        # Nothing but round numbers: levels that lie a storey apart are real, the rest are not.
        return unknown | (np.abs(z) > _FAR)
    for value, found in doubtful.items():
        if found.any() and np.abs(sure - value).min() > (_FAR_IF_RARE if found.sum() < len(sure) else _FAR):
            unknown |= found
    return unknown
