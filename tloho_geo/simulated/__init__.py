"""A seeded, simulated city and its events, for the demo, the benchmarks and tests."""

from tloho_geo.simulated.city import City, make_city
from tloho_geo.simulated.demo import Demo, write_demo
from tloho_geo.simulated.events import Planted, make_events
from tloho_geo.simulated.graphml import write_graphml
from tloho_geo.simulated.shapes import corridor, district

__all__ = [
    "City",
    "Demo",
    "Planted",
    "corridor",
    "district",
    "make_city",
    "make_events",
    "write_demo",
    "write_graphml",
]
