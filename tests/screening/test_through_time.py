import numpy as np
import pytest
from scipy.special import xlogy
from tloho_geo.baseline.grid import Grid
from tloho_geo.screening.lasting import take_out_shifts

from tests.screening.lattice import lattice
from tloho_geo.baseline.noise import Noise, measure_noise
from tloho_geo.screening.catalogue import catalogue
from tloho_geo.screening.spacetime import NOTABLE, Plan, running_sums, search
from tloho_geo.screening.timing import time_change

AT, SITES, SHAPES = lattice(6)


def daily_grid(means, seed=0):
    grid = Grid(
        np.random.default_rng(seed).poisson(means).astype(np.float32).reshape(36, -1, 7),
        np.ones((means.shape[1] // 7, 7), bool),
        1,
    )
    grid.refresh()
    return grid


def test_the_search_finds_what_trying_every_stretch_directly_does():
    means = np.full((36, 84), 3.0)
    means[AT[2, 1:5], 20:23] *= 4
    means[AT[4:, 4:].ravel(), 50:59] *= 0.1
    grid = daily_grid(means)
    members, lengths = catalogue(SHAPES, grid.counts.sum(axis=(1, 2))), np.array([1, 3, 9])
    noise, sums = (
        Noise(1.0, np.array([1]), np.zeros((1, 36))),
        running_sums(grid.seen, grid.expected, grid.totals),
    )
    hits = search(
        sums,
        members[np.diff(members.indptr) < 6],
        noise,
        Plan(lengths, 0, 84, 1, 84, 7),
        np.array([4.0, 4.0]),
    )
    seen, due, totals = (
        members[np.diff(members.indptr) < 6] @ grid.flat(each)
        for each in (grid.seen, grid.expected, grid.totals)
    )
    direct = {}
    for length in lengths:
        for start in range(84 - length + 1):
            got, owed = (each[:, start : start + length].sum(axis=1) for each in (seen, due))
            trials = totals[:, np.unique(np.arange(start, start + length) % 7)].sum(axis=1)
            odds = owed / (trials - owed) * np.where(got > owed, NOTABLE, 1 / NOTABLE)
            edge = trials * odds / (1 + odds)
            score = np.sqrt(
                2 * np.abs(xlogy(got, got / edge) + xlogy(trials - got, (trials - got) / (trials - edge)))
            )
            for shape in np.flatnonzero((score > 4) & ((got - edge) * (got - owed) > 0)):
                key = shape, start, int(got[shape] < owed[shape])
                direct[key] = max(direct.get(key, 0), score[shape])
    found = {(int(shape), int(start), int(way)): strength for shape, start, _, way, strength in hits}
    # Neighbours' shared drift is measured on the data, and takes a little off.
    assert {way for _, _, way in direct} == {0, 1} and found.keys() <= direct.keys()
    assert {key for key, score in direct.items() if score > 4.3} <= found.keys()
    assert [found[key] for key in found] == pytest.approx([direct[key] for key in found], rel=0.07)


@pytest.mark.parametrize("ratio", [0.2, 3.0])
def test_the_intervals_of_a_start_and_an_end_cover(ratio):
    rng, covered, widths = np.random.default_rng(0), [], []
    for _ in range(200):
        start, usual = int(rng.integers(10, 20)), np.full(50, 3.0)
        end = start + int(rng.integers(8, 16))
        seen = rng.poisson(usual * np.where((np.arange(50) >= start) & (np.arange(50) < end), ratio, 1))
        found = time_change(seen, usual, int(np.sign(ratio - 1)), (start + 2, end - 2), 1.0, 0.9)
        covered += [found.start_low <= start <= found.start_high, found.end_low <= end <= found.end_high]
        widths.append(found.start_high - found.start_low)
    assert np.mean(covered) >= 0.88 and np.median(widths) <= 4


def test_noise_is_told_apart_into_groups_and_wander():
    rng = np.random.default_rng(0)
    means = np.repeat(np.geomspace(0.5, 300, 36)[:, None], 700, axis=1)
    grid = daily_grid(means)
    grid.counts[:] = 2 * rng.poisson(means / 2 * rng.gamma(25, 0.04, means.shape)).reshape(36, -1, 7)
    grid.refresh(0.04)
    noise = measure_noise(grid.seen, grid.expected, 1)
    assert noise.groups == pytest.approx(2, rel=0.15) and np.median(noise.at(1)) == pytest.approx(
        0.04, rel=0.25
    )


def test_a_site_that_opens_for_good_is_a_lasting_change_and_a_busy_week_is_not():
    means = np.full((36, 140), 5.0)
    means[7, :59] = 0
    means[30, 70:77] *= 6
    grid = daily_grid(means)
    (shift,) = take_out_shifts(grid, catalogue(SHAPES, grid.counts.sum(axis=(1, 2))), 23)
    assert (shift.sites.tolist(), shift.start, shift.end) == ([7], 59, 140)
    grid.refresh()
    assert grid.flat(grid.expected)[7, :59].sum() < 1
