"""A random generator small enough to inline (SplitMix64). Its state is a one-element array."""

import math

import numpy as np

from tloho_geo.models.compiled import inline
from tloho_geo.support.arrays import Ints


def new_generator(seed: np.random.SeedSequence) -> Ints:
    # The padding keeps two threads' states off one cache line.
    padded = np.zeros(32, np.uint64)
    padded[16] = seed.generate_state(1, np.uint64)[0]
    return padded[16:17]


@inline
def bits(rng: Ints) -> np.uint64:
    x = rng[0] + np.uint64(0x9E3779B97F4A7C15)
    rng[0] = x
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@inline
def uniform(rng: Ints) -> float:
    """Strictly between 0 and 1."""
    return (np.int64(bits(rng) >> np.uint64(12)) + 0.5) * 2.0**-52


@inline
def below(rng: Ints, n: int) -> int:
    """A whole number from 0 to n - 1."""
    return int(uniform(rng) * n)


@inline
def normal(rng: Ints) -> float:
    return math.sqrt(-2 * math.log(uniform(rng))) * math.cos(2 * math.pi * uniform(rng))


@inline
def accept(rng: Ints, log_ratio: float) -> bool:
    """The Metropolis decision."""
    return log_ratio >= 0 or uniform(rng) < math.exp(log_ratio)
