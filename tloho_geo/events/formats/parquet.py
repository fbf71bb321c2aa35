"""Parquet, GeoParquet and Feather. Only the columns and row groups that are asked for are read."""

import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from tloho_geo.errors import InputError
from tloho_geo.events.tables import BATCH_ROWS, Batch, Sampler, Table, plain, unique_names

_FIRST_ROWS = 20_000


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        cause = str(error).splitlines()[0][:200]
        raise InputError(f"{name} is damaged or cut short ({cause}). Download or export it again.") from None


def _file(path: Path) -> pq.ParquetFile:
    # Buffering ahead would hold a whole row group, however large.
    return pq.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20)


def _geo_facts(schema: pa.Schema) -> dict[str, Any]:
    try:
        geo = json.loads((schema.metadata or {})[b"geo"])
        column = geo["primary_column"]
        crs = geo["columns"][column].get("crs", "EPSG:4326")
    except (KeyError, ValueError, TypeError):
        return {}
    return {"geometry": unique_names([column])[0], "crs": json.dumps(crs) if isinstance(crs, dict) else crs}


def open_parquet(path: Path, name: str, skip: Collection[int] = ()) -> Table:
    """The table, without the row groups in `skip`."""
    with _reading(name), _file(path) as file:
        schema = file.schema_arrow
        sizes = {
            at: file.metadata.row_group(at).num_rows for at in range(file.num_row_groups) if at not in skip
        }
    stored = dict(zip(unique_names(schema.names), schema.names, strict=True))

    def batches(wanted: Sequence[str], size: int = BATCH_ROWS) -> Iterator[Batch]:
        done, total = 0, sum(sizes.values())
        if not total:
            return
        with _reading(name), _file(path) as file:
            for part in file.iter_batches(size, list(sizes), [stored[c] for c in wanted], use_threads=False):
                done += part.num_rows
                found = {c: plain(part.column(part.schema.names.index(stored[c]))) for c in wanted}
                yield Batch(found, part.num_rows, done / total)

    def first_rows(column: str) -> dict[str, pa.Array]:
        return next((batch.columns for batch in batches([column], _FIRST_ROWS)), {})

    return Table(name, list(stored), batches, Sampler(first_rows), parquet=path, **_geo_facts(schema))


def groups_outside(path: Path, column: str, first: float, last: float) -> dict[int, int]:
    """The rows of each row group whose typed stamps all lie outside two times, in seconds since 1970."""
    outside = {}
    with _reading(path.name), _file(path) as file:
        field = file.schema_arrow.field(unique_names(file.schema_arrow.names).index(column))
        leaves = [file.schema.column(at).path for at in range(file.metadata.num_columns)]
        if not pa.types.is_timestamp(field.type) or field.name not in leaves:
            return {}
        leaf = leaves.index(field.name)
        unit = json.loads(file.schema.column(leaf).logical_type.to_json()).get("timeUnit")
        per_second = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}.get(unit)
        for at in range(file.num_row_groups):
            group = file.metadata.row_group(at)
            known = group.column(leaf).statistics
            if per_second is None or known is None or not known.has_min_max:
                continue
            if known.max_raw / per_second < first or known.min_raw / per_second > last:
                outside[at] = group.num_rows
    return outside


def open_feather(path: Path, name: str) -> Table:
    with _reading(name), pa.memory_map(str(path)) as source:
        schema = pa.ipc.open_file(source).schema
    columns = unique_names(schema.names)

    def batches(wanted: Sequence[str]) -> Iterator[Batch]:
        with _reading(name), pa.OSFile(str(path)) as source:
            reader = pa.ipc.open_file(source)
            for at in range(reader.num_record_batches):
                part = reader.get_batch(at)
                found = {column: plain(part.column(columns.index(column))) for column in wanted}
                yield Batch(found, part.num_rows, (at + 1) / reader.num_record_batches)

    sample = Sampler(lambda _: next((batch.columns for batch in batches(columns)), {}))
    return Table(name, columns, batches, sample, **_geo_facts(schema))
