"""Write a simulated network as the GraphML that osmnx saves."""

from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import shapely

from tloho_geo.support.network import Network
from tloho_geo.support.storage import atomic_file

KEYS = {
    "graph": ("name", "attribution", "crs", "simplified"),
    "node": ("x", "y", "street_count"),
    "edge": ("osmid", "name", "highway", "oneway", "reversed", "length", "geometry"),
}


def write_graphml(network: Network, path: str | Path) -> None:
    """Save every segment as a two-way street."""
    with atomic_file(Path(path)) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _lines(network))


def _data(owner: str, *values: object) -> str:
    pairs = zip(KEYS[owner], map(str, values), strict=True)
    return "".join(f'<data key="{owner}_{key}">{escape(value)}</data>' for key, value in pairs if value)


def _lines(network: Network) -> Iterator[str]:
    # Streamed rather than built with networkx, which holds the whole document in memory.
    yield '<?xml version="1.0" encoding="utf-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for owner, keys in KEYS.items():
        for key in keys:
            yield f'<key id="{owner}_{key}" for="{owner}" attr.name="{key}" attr.type="string"/>'
    yield '<graph edgedefault="directed">'
    yield _data("graph", network.name, network.attribution, "epsg:4326", True)
    ids = [quoteattr(junction) for junction in network.ids]
    degree = np.bincount(network.edges.ravel(), minlength=network.size)
    for junction, *values in zip(ids, network.lon, network.lat, degree, strict=True):
        yield f"<node id={junction}>{_data('node', *values)}</node>"
    for backwards in (False, True):
        shapes = shapely.to_wkt(shapely.reverse(network.geometry) if backwards else network.geometry, 7)
        for k, (u, v) in enumerate((network.edges[:, ::-1] if backwards else network.edges).tolist()):
            highway = "primary" if network.major[k] else "residential"
            data = _data(
                "edge", k + 1, network.names[k], highway, False, backwards, network.length[k], shapes[k]
            )
            yield f'<edge source={ids[u]} target={ids[v]} id="0">{data}</edge>'
    yield "</graph></graphml>"
