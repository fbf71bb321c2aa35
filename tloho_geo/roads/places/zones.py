"""Which zones are neighbours, and which zone holds a point."""

import numpy as np
import shapely

from tloho_geo.roads.places.links import bridges, components, distinct_pairs, triangulation
from tloho_geo.support.arrays import Floats, Ints, Objects

_SLIVER = 0.01  # of a usual zone's width: a gap narrower than this is a fault of the drawing
_SLIVER_METRES = (0.5, 25.0)


def zone_neighbours(outlines: Objects, points: Floats) -> tuple[Ints, Floats]:
    """Pairs of neighbours and the border that they share, all in metres. Islands join their nearest."""
    sliver = float(np.clip(_SLIVER * np.sqrt(np.median(shapely.area(outlines))), *_SLIVER_METRES))
    plain = shapely.simplify(outlines, sliver / 4)
    grown = shapely.buffer(plain, sliver, quad_segs=2)
    tree = shapely.STRtree(plain)
    pairs = distinct_pairs(tree.query(grown, predicate="intersects").T)
    rims = shapely.boundary(plain)
    # Both ways round, as a zone drawn on top of another has no part of that one's rim near it.
    along = np.maximum(
        *(shapely.length(shapely.intersection(rims[a], grown[b])) for a, b in (pairs.T, pairs.T[::-1]))
    )
    shared = along > 4 * sliver  # zones that meet at a corner have about two slivers of rim in reach
    pairs, border = pairs[shared], along[shared] - 2 * sliver

    part = components(pairs, len(outlines))
    if not part.any():
        return pairs, border
    minor = np.flatnonzero(part != np.bincount(part).argmax())
    asked, nearest = tree.query_nearest(plain[minor], exclusive=True)
    candidates = np.vstack([triangulation(points), np.column_stack([minor[asked], nearest])])
    candidates = distinct_pairs(candidates[part[candidates[:, 0]] != part[candidates[:, 1]]])
    links = bridges(part, candidates, shapely.distance(*plain[candidates.T]))
    return np.vstack([pairs, links]), np.append(border, np.zeros(len(links)))


class ZoneIndex:
    """Finds the zone around a point, or else the nearest within `reach`. All is in metres."""

    def __init__(self, outlines: Objects, reach: float) -> None:
        shapely.prepare(outlines)
        self._outlines, self._reach = outlines, reach
        self._tree = shapely.STRtree(outlines)
        self._plain = shapely.STRtree(shapely.simplify(outlines, 1))
        self._area = shapely.area(outlines)

    def find(self, xy: Floats) -> Ints:
        found = np.full(len(xy), -1)
        points = np.asarray(shapely.points(xy))
        row, zone = self._tree.query(points)
        inside = np.flatnonzero(shapely.intersects_xy(self._outlines[zone], *xy[row].T))
        inside = inside[np.argsort(-self._area[zone[inside]], kind="stable")]  # of two, the smaller wins
        found[row[inside]] = zone[inside]
        outside = np.flatnonzero(found < 0)
        row, zone = self._plain.query_nearest(points[outside], max_distance=self._reach, all_matches=False)
        found[outside[row]] = zone
        return found
