"""A Network in one file: a zip of NumPy arrays and JSON, with no pickle. docs/roads.md gives the format."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from tloho_geo.errors import InputError
from tloho_geo.roads.graphs import objects
from tloho_geo.support.archives import open_expanded
from tloho_geo.support.network import Network
from tloho_geo.support.storage import atomic_file

FORMAT_VERSION = 1
HEADER = "network.json"
_TYPES = {
    "lon": "<f8",
    "lat": "<f8",
    "edges": "<i4",
    "length": "<f8",
    "major": "|b1",
    "ties": "<i4",
    "tie_length": "<f8",
    "vertex_counts": "<i4",
    "vertices": "<f8",
}


def write_network(network: Network, path: Path | str) -> None:
    """Write atomically. The same network always gives the same bytes."""
    header = {
        "format_version": FORMAT_VERSION,
        "name": network.name,
        "attribution": network.attribution,
        "ids": network.ids.tolist(),
        "names": network.names.tolist(),
    }
    values = vars(network) | {
        "vertex_counts": shapely.get_num_coordinates(network.geometry),
        "vertices": shapely.get_coordinates(network.geometry),
    }
    with atomic_file(Path(path)) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.writestr(zipfile.ZipInfo(HEADER), json.dumps(header), zipfile.ZIP_DEFLATED, 3)
        for key, dtype in _TYPES.items():
            buffer = io.BytesIO()
            np.save(buffer, np.ascontiguousarray(values[key], dtype=dtype), allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{key}.npy"), buffer.getvalue(), zipfile.ZIP_DEFLATED, 3)


def read_network(path: Path | str) -> Network:
    """Read what `write_network` wrote. A missing, damaged or newer file raises InputError."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"No such file: {path}. Run the analysis again to restore it.")
    try:
        with open_expanded(path, HEADER) as stream:
            header = json.load(stream)
        version = header["format_version"]
        if version == FORMAT_VERSION:
            return _checked(header, {key: _array(path, key) for key in _TYPES})
    except (OSError, EOFError, ValueError, KeyError, TypeError, MemoryError, RecursionError) as error:
        raise InputError(
            f"{path} is damaged, or is not a saved road network. Run the analysis again to restore it."
        ) from error
    raise InputError(f"{path} has format version {version}, which this tloho-geo cannot read. Upgrade it.")


def _array(path: Path, key: str) -> Any:
    with open_expanded(path, f"{key}.npy") as stream:
        array = np.lib.format.read_array(io.BytesIO(stream.read()), allow_pickle=False)
    if array.dtype != _TYPES[key] or not np.isfinite(array).all():
        raise ValueError(f"{key} has the wrong type or values")
    return array


def _checked(header: dict[str, Any], arrays: dict[str, Any]) -> Network:
    ids, names = objects(header["ids"]), objects(header["names"])
    counts = arrays["vertex_counts"]
    p, m, k = len(ids), len(names), len(arrays["ties"])
    shapes = [(p,), (p,), (m, 2), (m,), (m,), (k, 2), (k,), (m,), (counts.sum(), 2)]
    pairs = np.vstack([arrays["edges"], arrays["ties"]])
    if not (
        p > 0
        and [array.shape for array in arrays.values()] == shapes
        and all(isinstance(text, str) for text in (*ids, *names, header["name"], header["attribution"]))
        and ((pairs >= 0) & (pairs < p)).all()
        and (counts >= 2).all()
        and (arrays["length"] > 0).all()
    ):
        raise ValueError("the arrays do not agree")
    line = np.repeat(np.arange(m), arrays.pop("vertex_counts"))
    geometry = shapely.linestrings(arrays.pop("vertices"), indices=line) if m else objects([])
    arrays.pop("vertices", None)
    return Network(
        ids=ids,
        names=names,
        geometry=geometry,
        name=header["name"],
        attribution=header["attribution"],
        **arrays,
    )
