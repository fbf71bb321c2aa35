"""DataFrames and GeoDataFrames."""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tloho_geo.events.tables import BATCH_ROWS, Batch, Sampler, Table, as_text, is_text, plain, unique_names


def _series(frame: pd.DataFrame) -> dict[str, pd.Series]:
    """The columns, and whatever an index holds besides row numbers."""
    found = [(name, frame.iloc[:, at]) for at, name in enumerate(frame.columns)]
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name is not None or isinstance(values, pd.DatetimeIndex):
            found.append(("time" if name is None else name, values.to_series()))
    return dict(zip(unique_names([name for name, _ in found]), (series for _, series in found), strict=True))


def _arrow(series: pd.Series) -> pa.Array:
    if series.dtype.name == "geometry":
        import shapely

        return pa.array(shapely.to_wkb(np.asarray(series.array)), pa.binary())
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.start_time
    if series.dtype != object:
        try:
            return plain(pa.array(series, from_pandas=True))
        except (pa.ArrowException, TypeError):
            pass
    elif isinstance(next(iter(series.dropna()), None), bytes):
        return pa.array([value if isinstance(value, bytes) else None for value in series], pa.binary())
    # As text, since Arrow would give every stamp the zone of the first one.
    missing = np.asarray(series.isna())
    return pa.array(
        [None if gone else _text(v) for v, gone in zip(series, missing, strict=True)], pa.string()
    )


def _text(value: object) -> str:
    if isinstance(value, tuple | list):  # numpy's numbers would print with their type
        return ("({})" if isinstance(value, tuple) else "[{}]").format(", ".join(map(str, value)))
    return str(value)


def _geometry(frame: pd.DataFrame, columns: dict[str, pd.Series]) -> tuple[str | None, str | None]:
    shapes = [name for name, series in columns.items() if series.dtype.name == "geometry"]
    if not shapes:
        return None, None
    active = unique_names([getattr(frame, "active_geometry_name", None)])[0]
    name = active if active in shapes else shapes[0]
    crs = columns[name].array.crs
    return name, crs.to_string() if crs else None


def open_frame(frame: pd.DataFrame, name: str) -> Table:
    columns = _series(frame)

    def batches(wanted: Sequence[str]) -> Iterator[Batch]:
        for start in range(0, len(frame), BATCH_ROWS):
            end = min(start + BATCH_ROWS, len(frame))
            yield Batch(
                {c: _arrow(columns[c].iloc[start:end]) for c in wanted}, end - start, end / len(frame)
            )

    step = max(1, len(frame) // 5_000)
    sample = Sampler(lambda column: {column: _arrow(columns[column].iloc[::step])})
    return Table(name, list(columns), batches, sample, *_geometry(frame, columns), in_memory=True)


def frame_hash(frame: pd.DataFrame) -> str:
    """A hash of a frame's names, types and values."""
    columns = _series(frame)
    digest = hashlib.sha256(repr(_geometry(frame, columns)).encode())
    for name, series in columns.items():
        digest.update(repr((name, str(series.dtype), len(series))).encode())
        for start in range(0, len(series), BATCH_ROWS):
            part = series.iloc[start : start + BATCH_ROWS]
            if isinstance(part.dtype, np.dtype) and part.dtype != object:
                digest.update(part.to_numpy().tobytes())
            else:
                digest.update(_bytes(_arrow(part)))
    return digest.hexdigest()


def _bytes(values: pa.Array) -> bytes:
    """A column's values alone, without the padding and offsets of Arrow's buffers."""
    if values.type != pa.binary():
        values = (values if is_text(values) else as_text(values)).cast(pa.binary())
    whole = pa.ListArray.from_arrays([0, len(values)], values.fill_null(b""))
    sizes = np.asarray(pc.binary_length(values).fill_null(-1))
    return bytes(sizes.tobytes() + pc.binary_join(whole, b"")[0].as_py())
