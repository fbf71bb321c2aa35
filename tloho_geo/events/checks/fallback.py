"""Points that hold rows whose true place is unknown."""

import numpy as np
import pandas as pd

from tloho_geo.events.checks.report import MOST_CELLS, Report, percent
from tloho_geo.events.checks.rows import Rows, Sample
from tloho_geo.events.leaving_out import point_text
from tloho_geo.support.arrays import Ints

_LEAST_ROWS = 20
_MOST_POINTS = 30


def _standing_out(sizes: Ints) -> int:
    """How many of the fullest points stand apart from all others. `sizes` falls."""
    total, found = sizes.sum(), 0
    for top in range(1, min(_MOST_POINTS, len(sizes) // 15) + 1):
        size, following = sizes[top - 1], sizes[top]
        if size >= _LEAST_ROWS and size >= (3 if size >= 0.005 * total else 5) * following:
            found = top
    # Among addresses, which mostly come once or twice, no gap is needed.
    if len(sizes) > 0.2 * total:
        least = max(_LEAST_ROWS, 0.02 * total, 10 * sizes[len(sizes) // 20])
        found = max(found, min(int(np.sum(sizes >= least)), _MOST_POINTS))
    return found


def check_fallback(rows: Rows, sample: Sample, report: Report) -> None:
    codes, points = pd.factorize(rows.place)
    sizes = np.bincount(codes)
    order = np.argsort(-sizes, kind="stable")
    found = []
    fullest = _standing_out(sizes[order])
    for at in order[:fullest]:
        there = rows[codes == at]
        # A point that is full on one day only has had a true surge, or a batch.
        other_days = len(there) - np.unique(there.seconds // 86_400, return_counts=True)[1].max()
        if other_days >= max(2 * sizes[order[max(fullest, len(sizes) // 20)]], 5):
            found.append((point_text(int(points[at])), there))
    if not found:
        return
    for point, there in found[:10]:
        sentence = (
            f"Many rows here have the one coordinate {point}, which may stand for unknown addresses. "
            f"--drop-point {point} leaves them out."
        )
        report.add_local("fallback", sentence, there, sample.scale, MOST_CELLS // len(found[:10]))
    (point, there), others = found[0], [point for point, _ in found[1:]]
    more = f" So do {'; '.join(others[:4])}{' and more' if len(others) > 4 else ''}." if others else ""
    report.warnings.append(
        f"One coordinate holds far more rows than others: {sample.about(len(there))} "
        f"({percent(len(there) / len(rows))}) are at longitude, latitude {point}.{more} It may be a "
        f"geocoder's fallback point, or the station where reports are filed. --drop-point {point} leaves "
        "them out."
    )
