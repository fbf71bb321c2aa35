"""Whatever names some roads, to a Network."""

from pathlib import Path
from typing import Any

from tloho_geo.errors import InputError
from tloho_geo.progress import Progress, silent
from tloho_geo.roads.graphml import read_graphml
from tloho_geo.roads.graphs import from_graph
from tloho_geo.roads.network import Network


def load_network(source: Any, *, network_type: str = "drive", progress: Progress = silent) -> Network:
    """Roads from a GraphML file or a graph."""
    if isinstance(source, Network):
        return source
    progress("Reading roads", None)
    if hasattr(source, "adj"):
        return from_graph(source)
    path = Path(source)
    if not path.is_file():
        raise InputError(f"No such file: {path}. Check the path given to --network.")
    return read_graphml(path, path.name)
