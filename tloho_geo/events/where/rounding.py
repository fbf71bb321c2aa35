"""How coarsely coordinates were rounded."""

import numpy as np

from tloho_geo.events.tables import Table
from tloho_geo.events.where.coordinates import PlaceColumns, transformer

_DEGREE_STEPS = (0.1, 0.05, 0.02, 0.01, 0.005, 0.0025, 0.002, 0.001)
_GRID_STEPS = (5000, 1000, 500, 250, 200, 100)


def grid_metres(table: Table, place: PlaceColumns) -> float:
    """The step that a table's first coordinates are rounded to; 0 if they are not."""
    if place.position is None:
        return 0
    axes = place.raw({name: table.sample(name) for name in place.columns})
    x, y = (np.unique(values[np.abs(values) < 1e15]) for values in axes)
    if min(map(len, axes)) < 20 or min(len(x), len(y)) < 2 or len(x) + len(y) < 6:
        return 0
    system = transformer(place.crs).source_crs if place.crs else None
    projected = system is not None and system.is_projected
    unit = system.axis_info[0].unit_conversion_factor if system is not None and projected else 111_200
    for step in _GRID_STEPS if projected else _DEGREE_STEPS:
        # A grid's cells may be given by their middles.
        offsets = [(values - values[len(values) // 2]) / step for values in (x, y)]
        if all(np.mean(np.abs(each - np.rint(each)) < 0.004) > 0.9 for each in offsets):
            return float(step * unit)
    return 0
