"""What a column's values show it to be: stamps, plain dates, clocks, hours or minutes."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tloho_geo.events import names
from tloho_geo.events.numbers import read_numbers
from tloho_geo.events.tables import Table, as_text
from tloho_geo.events.when import stamps
from tloho_geo.events.when.city_clock import is_plausible
from tloho_geo.events.when.stamps import DAY
from tloho_geo.support.arrays import Floats

_EPOCH_NAMES = names.vocabulary("t created occurred start started begin end ended")
_DATED = r"\d[-/.]\d\d?[-/.]\d|\d[ -]\pL{3,}\.?[ -]\d\d|\pL{3} \d\d?, \d{4}|\d[年년]"


def sampled_stamps(table: Table, name: str) -> Floats:
    """A column's sampled stamps; none unless most of its values are stamps."""
    sample = table.sample(name)
    timely = names.is_timely(name)
    seconds, absolute = stamps.read_stamps(sample)
    is_epoch = absolute.any() and names.fold(name) in _EPOCH_NAMES
    if not (timely or is_epoch or np.isnan(read_numbers(sample)).all()):
        return np.empty(0)  # identifiers look much like epochs
    real = is_plausible(seconds)
    readable = ~np.isnan(seconds) if timely else real
    return seconds[real] if readable.sum() * 2 >= len(sample) else np.empty(0)


def is_date_only(seconds: Floats) -> bool:
    """Whether stamps carry no time of day, other than one midnight in winter and another in summer."""
    clocks = np.unique(seconds % DAY)
    steady = (
        len(np.unique(seconds // DAY)) > 1 and np.ptp(clocks) in (0, 3600, 23 * 3600) and len(clocks) <= 2
    )
    return not clocks.any() or bool(steady and not np.any(clocks % 1800))


def has_colons(sample: pa.Array) -> bool:
    return (
        bool(len(sample)) and pc.mean(pc.match_substring(as_text(sample), ":").cast(pa.int8())).as_py() > 0.5
    )


def is_clock(table: Table, name: str) -> bool:
    sample = table.sample(name)
    seconds = stamps.read_clocks(sample, stamps.clock_style(sample))[0]
    if np.sum(~np.isnan(seconds)) * 2 < max(len(sample), 1):
        return False
    if names.has(name, names.DATE) and not seconds.any():
        return False
    if names.has(name, names.NOT_A_CLOCK) and not has_colons(sample):
        return False
    # A column of full stamps has a clock too, but it belongs to another moment.
    return not (has_colons(sample) and len(np.unique(sampled_stamps(table, name) // DAY)) > 1)


def may_be_a_clock(table: Table, name: str, seconds: Floats) -> bool:
    """Whether apparent stamps may be only a clock, under the export's date or as seconds since midnight."""
    if not names.has(name, names.CLOCK) or names.has(name, names.DATE | names.STAMP):
        return False
    return bool(np.ptp(seconds // DAY) == 0 or np.any(read_numbers(table.sample(name)) < 240_000))


def _mostly(sample: pa.Array, pattern: str) -> bool:
    found = pc.match_substring_regex(as_text(sample[:30]), pattern)
    return bool(len(found)) and 2 * pc.sum(found).as_py() > len(found)


def may_hold_dates(table: Table, name: str) -> bool:
    """A quick look, for columns whose names say nothing."""
    return name != table.geometry and _mostly(table.sample(name), _DATED)


def _whole_numbers(table: Table, name: str) -> Floats:
    values = read_numbers(table.sample(name))
    return values[values % 1 == 0] if np.sum(values % 1 == 0) > 0.9 * len(values) else values[:0]


def fits_minutes(table: Table, name: str) -> bool:
    values = _whole_numbers(table, name)
    return bool(len(values) and np.mean((values >= 0) & (values < 60)) > 0.9)


def looks_like_minutes(table: Table, name: str) -> bool:
    values = _whole_numbers(table, name)
    return fits_minutes(table, name) and bool(31 < np.quantile(values, 0.95) < 60 and np.median(values) >= 10)


def looks_like_clocks(table: Table, name: str) -> bool:
    """Whether values are spread as times of day are: 13:45, 1345 or 13."""
    if _mostly(table.sample(name), r"^\d\d?[:h]\d\d"):
        return True
    values = _whole_numbers(table, name)
    values = values[(values != 99) & (values != 9999)]
    if len(np.unique(values)) < 4 or values.min() < 0:
        return False
    if values.max() > 24:
        if np.any(values % 100 >= 60):
            return False
        values = values // 100
    return bool(17 <= values.max() <= 24 and values.min() <= 9 and np.median(values) >= 6)
