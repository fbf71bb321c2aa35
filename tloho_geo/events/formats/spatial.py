"""GeoPackage, shapefile, FlatGeobuf, KML and GPX, through GDAL."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyogrio

from tloho_geo.errors import InputError
from tloho_geo.events.tables import Batch, Sampler, Table, is_text, plain, unique_names
from tloho_geo.support.shapefiles import RAW, companions, recoded, shapefile_encoding

_BATCH_ROWS = 65_536
_SUFFIXES = {b"SQLite format 3": ".gpkg", b"fgb\x03": ".fgb", b"<kml": ".kml", b"<gpx": ".gpx"}


@contextmanager
def _reading(name: str) -> Iterator[None]:
    failures = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, pa.ArrowException, OSError)
    try:
        yield
    except (*failures, UnicodeDecodeError) as error:
        cause = str(error).split(";")[0][:200]
        raise InputError(f"{name} is damaged or incomplete ({cause}). Download or export it again.") from None


def plainly_named(path: Path, scratch: Path) -> Path:
    """The file under a name that GDAL cannot take for another format, or for a path into an archive."""
    with path.open("rb") as file:
        head = file.read(2_000)
    suffix = next((suffix for mark, suffix in _SUFFIXES.items() if mark in head), path.suffix.lower())
    if suffix == ".gpkg" and head[68:70] != b"GP" and path.suffix.lower() != suffix:
        suffix = ".sqlite"
    elif head.startswith(b"\0\0\x27\x0a"):
        suffix = ".shp"
    if suffix == path.suffix.lower() and not re.search("[!?#;]", str(path)):
        return path
    target = Path(tempfile.mkdtemp(dir=scratch)) / f"events{suffix}"
    for ending, part in ((companions(path) if suffix == ".shp" else {}) | {suffix: path}).items():
        shutil.copyfile(part, target.with_suffix(ending))
    return target


def layer_names(path: Path, name: str) -> list[str]:
    if path.suffix.lower() == ".shp":
        beside = {other.name.lower() for other in path.parent.iterdir()}
        for suffix in (".dbf", ".shx"):
            if path.with_suffix(suffix).name.lower() not in beside:
                raise InputError(f"{name} lacks its {suffix} file. Keep a shapefile's parts together.")
    with _reading(name), warnings.catch_warnings(action="ignore"):
        return [str(layer) for layer, _ in pyogrio.list_layers(path)]


def open_layer(path: Path, name: str, layer: str, encoding: str | None) -> Table:
    notes = []
    if path.suffix.lower() not in (".shp", ".dbf"):
        encoding = None
    elif not encoding:
        encoding, note = shapefile_encoding(path)
        notes = [f"{note}, or set --encoding."] if note else []
    settings = {"layer": layer, "encoding": encoding and RAW}
    with _reading(name), warnings.catch_warnings(action="ignore"):
        info = pyogrio.read_info(path, **settings)
    fields = list(info["fields"])
    titles = [recoded(field, encoding) for field in fields] if encoding else fields
    columns = unique_names([*titles, "geometry"] if info["geometry_type"] else titles)
    geometry = columns[-1] if info["geometry_type"] else None
    stored = dict(zip(columns, fields, strict=False))

    def batches(wanted: Sequence[str]) -> Iterator[Batch]:
        done = 0
        # Stamps come as text, so that each keeps its own offset, or its lack of one.
        with (
            _reading(name),
            pyogrio.open_arrow(
                path,
                columns=[stored[column] for column in wanted if column != geometry],
                read_geometry=geometry in wanted,
                batch_size=_BATCH_ROWS,
                use_pyarrow=True,
                datetime_as_string=True,
                **settings,
            ) as (meta, reader),
        ):
            shape = meta["geometry_name"] or "wkb_geometry"
            for part in reader:
                done += part.num_rows
                found = {
                    column: _decoded(plain(part.column(stored.get(column, shape))), encoding)
                    for column in wanted
                }
                yield Batch(
                    found, part.num_rows, min(done / info["features"], 1) if info["features"] > 0 else None
                )

    sample = Sampler(lambda _: next((batch.columns for batch in batches(columns)), {}))
    return Table(name, columns, batches, sample, geometry, info["crs"], notes)


def _decoded(values: pa.Array, encoding: str | None) -> pa.Array:
    """A shapefile's text in its true encoding. Other formats should hold UTF-8, and some do not."""
    if not is_text(values) or pc.all(pc.string_is_ascii(values)).as_py() is not False:
        return values
    if encoding:
        distinct = values.dictionary_encode()
        texts = [recoded(text, encoding) for text in distinct.dictionary.to_pylist()]
        return pa.array(texts, pa.string()).take(distinct.indices)
    try:
        values.validate(full=True)
    except pa.ArrowInvalid:
        raw = values.view(pa.binary()).to_pylist()
        return pa.array([(value and value.decode("cp1252", "replace")) or None for value in raw], pa.string())
    return values
