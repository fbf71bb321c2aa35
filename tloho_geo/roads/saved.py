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

FORMAT_VERSION = 2  # of places; roads are still written as 1, which only gained optional fields
HEADER = "network.json"
_SHAPES = ("outlines", "backdrop")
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


def _optional(network: Network) -> dict[str, Any]:
    """The fields that plain roads lack. Shapes are WKB in hexadecimal."""
    found: dict[str, Any] = {"matched": network.matched} if network.matched else {}
    if network.kind != "roads":
        found["kind"] = network.kind
    for name in ("labels", "border", "outlines", "backdrop"):
        if (values := getattr(network, name)) is not None:
            plain = shapely.to_wkb(values, hex=True, byte_order=1) if name in _SHAPES else values
            found[name] = plain.tolist()
    return found


def _read_optional(header: dict[str, Any], places: int, links: int) -> dict[str, Any]:
    found = {"kind": header.get("kind", "roads"), "matched": header.get("matched", "")}
    texts = [found["matched"], *(text for name in ("labels", *_SHAPES) for text in header.get(name, ()))]
    sizes = {"labels": places, "outlines": places, "border": links}
    if not (
        found["kind"] in ("roads", "zones", "stations")
        and (found["kind"] == "zones") == ("outlines" in header)
        and all(isinstance(text, str) for text in texts)
        and all(len(header[name]) == size for name, size in sizes.items() if name in header)
    ):
        raise ValueError("the places do not agree")
    for name in header.keys() & _SHAPES:
        found[name] = shapely.from_wkb(objects(header[name]), on_invalid="ignore")
        if shapely.is_missing(found[name]).any():
            raise ValueError(f"{name} are not shapes")
    if "labels" in header:
        found["labels"] = objects(header["labels"])
    if "border" in header:
        found["border"] = np.array(header["border"], float)
    return found


def write_network(network: Network, path: Path | str) -> None:
    """Write atomically. The same network always gives the same bytes."""
    header = {
        "format_version": 1 if network.kind == "roads" else FORMAT_VERSION,
        "name": network.name,
        "attribution": network.attribution,
        "ids": network.ids.tolist(),
        "names": network.names.tolist(),
    } | _optional(network)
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
        if version in (1, FORMAT_VERSION):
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
        **_read_optional(header, p, m),
    )
