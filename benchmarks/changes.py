"""How often `changes` finds a lasting change planted in a simulated city, or one that is not there.

python -m benchmarks.changes [SEEDS]
"""

import sys
from datetime import datetime, timedelta

import numpy as np

import tloho_geo
from benchmarks.common import print_table
from tloho_geo.simulated import City, Planted, district, make_city, make_events

FIRST = datetime(2025, 1, 6)
WEEKS, PER_DAY, JUNCTIONS, PLANTED = 26, 1000, 600, 40


def trial(city: City, ratio: float, seed: int) -> tuple[bool, bool, bool, bool]:
    """Whether it found the district, and the week too; a group elsewhere; a citywide step."""
    rng = np.random.default_rng(seed)
    inside = district(city.network, int(rng.choice(city.network.size, p=city.demand)), PLANTED)
    week = int(rng.integers(6, WEEKS - 5))
    planted = Planted("change", inside, FIRST + timedelta(weeks=week), FIRST + timedelta(weeks=WEEKS), ratio)
    events = make_events(city, FIRST.date(), 7 * WEEKS, per_day=PER_DAY, planted=[planted], seed=seed)
    found = tloho_geo.changes(city.network, events).levels
    shared = [
        city.demand[np.intersect1d(each.junctions, inside)].sum() * (ratio != 1) for each in found.groups
    ]
    hit = bool(shared) and shared[0] > city.demand[np.union1d(found.groups[0].junctions, inside)].sum() / 2
    return (
        hit,
        hit and found.periods.nearest(found.groups[0].lead.day) == week,
        0 in shared,
        bool(found.city_steps),
    )


def main(seeds: int) -> None:
    city = make_city(JUNCTIONS)
    print_table(
        f"Simulated: {PLANTED} of {JUNCTIONS} junctions, {WEEKS} weeks, {PER_DAY} events a day; {seeds} runs",
        ("Planted ratio", "District", "And its week", "A group elsewhere", "A citywide step"),
        ((ratio, *np.sum([trial(city, ratio, k) for k in range(seeds)], axis=0)) for ratio in (1, 0.5, 1.5)),
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 40)
