"""What the benchmarks share: where real data is, and how figures are printed."""

import json
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks.geometry import metres_from
from tloho_geo.roads import Network
from tloho_geo.support.arrays import Bools


def real_data() -> Path:
    folder = Path(os.environ.get("TLOHO_GEO_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "manhattan").is_dir():
        sys.exit("This benchmark needs real data: see data/README.md, and set TLOHO_GEO_DATA.")
    return folder


def pride_route(network: Network, folder: Path) -> Bools:
    """The junctions within 60 m of the 2014 march."""
    route = json.loads((folder / "manhattan" / "pride_route.geojson").read_text())["geometry"]["coordinates"]
    return near(network, route, 60)


def near(network: Network, points: Sequence[Sequence[float]], metres: float) -> Bools:
    """The junctions near a point, or near the line through several."""
    return metres_from(points, network.lon, network.lat) <= metres


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
