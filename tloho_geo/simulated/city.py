"""A simulated city: its roads, and how busy each junction is."""

from dataclasses import dataclass

import numpy as np
import shapely

from tloho_geo.errors import InputError
from tloho_geo.simulated.noding import Segments, components, cut
from tloho_geo.simulated.plan import LANDMARKS, STADIUM_WAY, draw_plan
from tloho_geo.support.arrays import Bools, Floats, Ints, Objects
from tloho_geo.support.network import Network

# Empty desert, where the clocks show UTC all year.
ORIGIN = np.array([-8.0, 21.5])
METRES_PER_DEGREE = np.array([103_620.0, 110_723.0])  # of longitude and latitude, at the origin
AREA_PER_JUNCTION = 9_500  # square metres
FEWEST = 100


@dataclass(frozen=True, eq=False)
class City:
    network: Network
    demand: Floats  # (p,) relative event rates, summing to 1


def make_city(junctions: int = 1500, *, seed: int = 0) -> City:
    """A connected, simulated city with about this many junctions."""
    if junctions < FEWEST:
        raise InputError(f"A simulated city needs at least {FEWEST} junctions, not {junctions}.")
    rng = np.random.default_rng(seed)
    radius = float(np.sqrt(junctions * AREA_PER_JUNCTION / np.pi))
    plan = draw_plan(radius, rng)
    lines, names, major = (np.array(column, dtype=object) for column in zip(*plan.streets, strict=True))
    major = major.astype(bool)
    firm = major | np.isin(names, LANDMARKS)
    roads = cut(lines, firm)
    built = _built_up(roads, major[roads.street], names[roads.street], junctions, radius, rng)
    used, edges = np.unique(roads.edges[built], return_inverse=True)
    edges, street = edges.reshape(-1, 2), roads.street[built]

    shape = _bend(roads.shape[built], rng)
    degrees = np.round(ORIGIN + shape / METRES_PER_DEGREE, 7)
    position = np.empty((len(used), 2))
    position[edges] = degrees[:, [0, -1]]
    network = Network(
        ids=np.arange(1, len(used) + 1).astype(str).astype(object),
        lon=position[:, 0].copy(),
        lat=position[:, 1].copy(),
        edges=edges,
        length=np.linalg.norm(np.diff(shape, axis=1), axis=2).sum(axis=1).round(2),
        names=names[street],
        geometry=shapely.linestrings(degrees),
        major=major[street],
        ties=np.empty((0, 2), dtype=np.int64),
        tie_length=np.empty(0),
        name="Simulated city",
        attribution="Roads and events are simulated",
    )
    return City(network, _demand(roads.xy[used], edges[network.major], plan.stadium, radius, rng))


def _waves(xy: Floats, wavelength: float, rng: np.random.Generator, *, count: int = 6) -> Floats:
    """A smooth random field with variance about 1."""
    field = np.zeros(xy.shape[:-1])
    for angle in np.pi * (np.arange(count) + rng.random(count)) / count:
        k = 2 * np.pi / (wavelength * rng.uniform(0.7, 1.4))
        field += np.sin(k * (xy[..., 0] * np.cos(angle) + xy[..., 1] * np.sin(angle)) + rng.uniform(0, 7))
    return field * np.sqrt(2 / count)


def _bend(xy: Floats, rng: np.random.Generator) -> Floats:
    """Bend the plan gently, as terrain would, and turn it off the compass."""
    x, y = (xy[..., axis] + 38 * _waves(xy, 3200, rng, count=3) for axis in (0, 1))
    cos, sin = np.cos(0.2), np.sin(0.2)
    return np.stack([x * cos - y * sin, x * sin + y * cos], axis=-1)


def _built_up(
    roads: Segments, major: Bools, names: Objects, junctions: int, radius: float, rng: np.random.Generator
) -> Bools:
    """The segments inside an uneven outline, widened until it holds enough junctions."""
    remoteness = np.hypot(roads.xy[:, 0] / 1.2, roads.xy[:, 1]) / radius
    remoteness *= np.exp(0.1 * _waves(roads.xy, 1.4 * radius, rng) + 0.03 * _waves(roads.xy, 800, rng))
    remoteness[np.unique(roads.edges[names == STADIUM_WAY])] *= 0.8
    # Main roads run on into the country, and a few side streets were never joined up.
    reach = remoteness[roads.edges].max(axis=1) / np.where(major, 1 + min(230 / radius, 0.12), 1)
    reach[~major & ~np.isin(names, LANDMARKS) & (rng.random(len(reach)) < 0.03 + 0.07 * reach)] = np.inf
    low, high = 0.0, 2.0
    for _ in range(13):
        middle = (low + high) / 2
        enough = np.bincount(components(len(roads.xy), roads.edges[reach < middle])).max() >= junctions
        low, high = (low, middle) if enough else (middle, high)
    label = components(len(roads.xy), roads.edges[reach < high])
    return (reach < high) & (label[roads.edges[:, 0]] == np.bincount(label).argmax())


def _demand(xy: Floats, avenues: Ints, stadium: Floats, radius: float, rng: np.random.Generator) -> Floats:
    def hill(centre: Floats, width: float) -> Floats:
        return np.exp(-0.5 * ((xy - centre) ** 2).sum(axis=1) / width**2)

    rate = 0.07 + hill(np.zeros(2), 0.38 * radius) + 0.8 * hill(stadium, 220)
    for angle in 2 * np.pi * (np.arange(4) + rng.uniform(0, 0.7, 4)) / 4:
        centre = rng.uniform(0.6, 0.8) * radius * np.array([np.cos(angle), np.sin(angle)])
        rate += rng.uniform(0.25, 0.5) * hill(centre, 0.11 * radius)
    rate[np.unique(avenues)] *= 2
    rate *= np.exp(0.15 * _waves(xy, 900, rng) + rng.normal(0, 0.3, len(xy)))
    return rate / rate.sum()
