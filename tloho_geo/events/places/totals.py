"""Places whose counts are the sum of other places', as a district's or "All stations" are."""

import numpy as np

from tloho_geo.events.leaving_out import mixed
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.geodesy import earth_centred
from tloho_geo.support.network import Network

_BINS = 360  # of times. A sum over any of them is still a sum, so the table need not be kept
_MOST_PLACES = 20_000
_TRIED = 200  # of the busiest places
_WIDE, _FEW_PARTS = 15, 60  # the very busiest may add up hundreds, which is slow to solve for
_MISFIT = 0.2  # of a count's variance, were it counted by itself; a total may hold a few unplaced events


class Totals:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._sums = np.zeros((network.size if network.size <= _MOST_PLACES else 0, _BINS))

    def add(self, junction: Ints, minute: Ints, value: Floats) -> None:
        if len(self._sums):
            bins = (mixed(minute) % np.uint64(_BINS)).astype(np.int64)
            np.add.at(self._sums.reshape(-1), junction * _BINS + bins, value)

    def find(self, hidden: bool) -> dict[int, int]:
        """Each total, and of how many places. Where small counts are `hidden`, sums are less exact."""
        sums = self._sums[:, self._sums.any(axis=0)]
        order = np.argsort(sums.sum(axis=1), kind="stable")
        order, found = order[sums[order].any(axis=1)], dict[int, int]()
        points = earth_centred(self._network.lon, self._network.lat)
        for rank in range(max(len(order) - _TRIED, 2), len(order)) if sums.shape[1] >= 12 else ():
            place = int(order[rank])
            own, smaller = sums[place], np.setdiff1d(order[:rank], list(found))
            # There must be more times than places to solve for, so only the nearest are.
            near = smaller[np.argsort(np.linalg.norm(points[smaller] - points[place], axis=1))]
            parts = sums[
                near[: None if rank >= len(order) - _WIDE else _FEW_PARTS][: int(0.7 * sums.shape[1])]
            ]
            gram = parts @ parts.T
            weights = np.linalg.solve(gram + np.eye(len(gram)) * 1e-10 * gram.diagonal(), parts @ own)
            for members in (parts[weights > 0.5], sums[smaller] if rank == len(order) - 1 else parts[:0]):
                if len(members) > 1 and _adds_up(own, members, 1.0 if hidden else _MISFIT):
                    found[place] = len(members)
        return found


def _adds_up(own: Floats, members: Floats, allowed: float) -> bool:
    """Places that only rise and fall together differ by chance, and a few events match by luck."""
    varied = np.linalg.svd(members[:2] / np.linalg.norm(members[:2], axis=1)[:, None], compute_uv=False)[1]
    misfit = np.sum((own - members.sum(axis=0)) ** 2)
    return bool(own.mean() >= 3 and varied > 1e-6 and misfit < allowed * own.sum())
