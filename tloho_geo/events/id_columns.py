"""The columns that tell one incident from another."""

import re
from collections.abc import Collection

import numpy as np
import pyarrow as pa

from tloho_geo.events import names
from tloho_geo.events.places.vocabulary import ID
from tloho_geo.events.tables import Table, as_text, find_column, require_column

_INCIDENT = names.OCCURRED | names.vocabulary("case call report complaint acc expediente dr trip ride")
_NO_ID = re.compile(
    r"^[+-]?\d*[.,]\d+$|\d:\d\d|^\d{4}-\d\d-\d\d|^\d\d?[./]\d\d?[./]\d\d|^.{65}|[^\W\d]{3} [^\W\d]{2}|[(\[]"
)


def likely_ids(table: Table, taken: Collection[str]) -> list[str]:
    """Up to three columns of codes that mostly differ. Only all the rows can show which is an incident's."""
    found: list[tuple[float, str]] = []
    for name in table.columns[:100]:
        named = names.has(name, ID)
        # Parquet is read column by column, so each look has its cost.
        if name in taken or name == table.geometry or (not named and (table.parquet or names.axis(name))):
            continue
        sample = table.sample(name)
        if not len(sample) or not (pa.types.is_string(sample.type) or pa.types.is_integer(sample.type)):
            continue
        variety = len(sample.unique()) / len(sample)
        coded = np.mean([not _NO_ID.search(text) for text in as_text(sample[:30]).to_pylist()]) > 0.8
        if coded and variety >= (0.1 if named else 0.25):
            found.append((2 * names.has(name, _INCIDENT) + 2 * named + variety - len(found) / 100, name))
    return [name for _, name in sorted(found, reverse=True)[:3]]


def distinct_columns(table: Table, wanted: str | None, taken: Collection[str]) -> list[str]:
    """What --distinct compares besides the time, place and count, which `taken` holds."""
    if wanted in (None, "time-place"):
        return []
    if wanted == "rows":
        return [name for name in table.columns if name not in taken]
    if whole := find_column(table, str(wanted)):
        return [whole]
    flag = "--distinct, which takes an id's column, 'rows' or 'time-place'"
    return [require_column(table, name.strip(), flag) for name in str(wanted).split(",")]
