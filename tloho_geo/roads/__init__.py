"""OpenStreetMap and road files to a `Network`, and events to its junctions."""

from tloho_geo.roads.extent import padded_extent
from tloho_geo.roads.load import load_network
from tloho_geo.roads.saved import read_network, write_network
from tloho_geo.roads.snapping import DEFAULT_MAX_DISTANCE, Snapper
from tloho_geo.support.network import Network

__all__ = [
    "DEFAULT_MAX_DISTANCE",
    "Network",
    "Snapper",
    "load_network",
    "padded_extent",
    "read_network",
    "write_network",
]
