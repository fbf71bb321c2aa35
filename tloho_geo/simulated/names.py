"""Neutral street names: plants, birds, stones, trades and landmarks."""

import itertools
from collections.abc import Iterator

import numpy as np

AVENUES = """Central Union Harbour Meridian Commerce Exchange Observatory University Museum Garden Station
Summit Festival Gallery Terminal Academy Lighthouse Orchard Foundry Theatre"""
STREETS = """Acacia Alder Almond Aspen Beech Birch Bramble Cedar Cherry Chestnut Clover Cypress Elm Fern Fig
Hawthorn Juniper Larch Lavender Lilac Lime Linden Magnolia Maple Mulberry Oak Pear Pine Plum Poplar Quince
Spruce Sycamore Thistle Tulip Walnut Willow Curlew Falcon Heron Kestrel Kingfisher Lark Osprey Plover Starling
Swallow Basalt Chalk Cobalt Copper Flint Granite Marble Quartz Slate Anchor Beacon Brewery Canal Depot Ferry
Fountain Granary Kiln Library Meadow Mill Prospect Quarry Reservoir School Signal Spring Sunrise Tannery
Timber Valley Vineyard Windmill"""
LANES = """Market Bell Candle Salt Rope Wool Well Bread Clock Corn Honey Lantern Barrel Pepper Silk Spice
Cloth Guild Tower Gate"""


def street_names(words: str, endings: tuple[str, ...], rng: np.random.Generator) -> Iterator[str]:
    """Names without end. They repeat, as in any large city, only once every combination is taken."""
    names = [
        f"{prefix}{word} {ending}"
        for prefix in ("", "Upper ", "Lower ", "New ", "Old ")
        for ending in endings
        for word in rng.permutation(words.split())
    ]
    return itertools.cycle(names)
