import numpy as np
import pytest
from scipy import sparse

from tests.baseline.panels import drawn, fit
from tests.screening.lattice import lattice
from tloho_geo.baseline.kernels.deviance import NOTABLE
from tloho_geo.screening.catalogue import catalogue
from tloho_geo.screening.null import FALSE_ALARMS, Tail, in_groups, wandering
from tloho_geo.screening.search import Search
from tloho_geo.screening.spacetime import Plan, running_sums, search
from tloho_geo.screening.timing import time_change

AT, SITES, SHAPES = lattice(6)
LENGTHS = np.array([1, 3, 9])


def search_of(means, wander=0.0, seed=0):
    rows = fit(drawn(means, wander, seed)).sites
    plan = Plan(LENGTHS, 0, means.shape[1], 1, rows.uncertainty)
    return Search(rows, catalogue(SHAPES, means.sum(axis=1)), plan, 0.9, SHAPES, SITES.adjacency())


def planted():
    means = np.full((36, 84), 8.0)
    means[AT[2, 1:5], 20:23] *= 5
    means[AT[4:, 4:].ravel(), 50:59] *= 0.1
    return means


def test_the_search_finds_what_trying_every_stretch_directly_does():
    own = search_of(planted())
    small = np.flatnonzero(np.diff(own.members.indptr) < 4)
    sums, members = running_sums(own.counts, own.expected, 9), own.members[small]
    hits = search(sums, members, own._spread.of(small), own.plan, np.array([4.0, 4.0]))
    direct = {}
    for shape, sites in enumerate(sparse.lil_array(members).rows):
        for start in range(8, 64):
            for length in LENGTHS:
                if abs(score := own.rows.strength(np.array(sites), start, start + length, NOTABLE)) > 4:
                    key = shape, start, int(score < 0)
                    direct[key] = max(direct.get(key, 0), abs(score))
    found = {(int(shape), int(start), int(way)): strength for shape, start, _, way, strength in hits}
    assert {way for _, _, way in direct} == {0, 1}
    assert {key for key, score in direct.items() if score > 4.05} <= found.keys() <= direct.keys()
    assert list(found.values()) == pytest.approx([direct[key] for key in found], rel=0.03)


def test_steady_neighbours_do_not_make_an_erratic_sites_high_day_a_finding():
    means = np.full((36, 364), 2000.0)
    means[14] *= np.random.default_rng(0).lognormal(-0.1, 0.45, 364).clip(0, 2.5)
    means[14, 200] = 2000 * 5
    own = search_of(means, 0.001)
    hits = search(
        running_sums(own.counts, own.expected, 9), own.members, own._spread, own.plan, np.array([2.0, 9])
    )
    assert hits[:, -1].max() < own.rows.strength(np.array([14]), 200, 201, NOTABLE) + 0.15


def test_each_change_is_one_hit_with_its_own_sites_and_days():
    own = search_of(planted())
    hits = list(own.run(np.array([each.threshold for each in own.tails(1.0)]), lambda _: None))
    assert [(each.sign, *each.timing[:2]) for each in hits] == [(1, 20, 23), (-1, 50, 59)]
    assert hits[0].sites.tolist() == sorted(AT[2, 1:5])


@pytest.mark.parametrize(("level", "wander"), [(0.2, 0.0), (30.0, 0.05)])
def test_the_simulated_tail_is_that_of_fresh_data_with_nothing_in_them(level, wander):
    means, p_values = np.full((36, 84), level), []
    for seed in range(12):
        own = search_of(means, wander, seed)
        tails = own.tails(1.0)
        hits = own.run(np.array([each.score for each in tails]), lambda _: None)
        p_values.append(min((tails[each.sign < 0].p_value(each.strength) for each in hits), default=1.0))
    assert sum(each < FALSE_ALARMS for each in p_values) <= 1 and min(p_values) < 0.9


def test_the_threshold_is_where_the_p_value_is_five_percent_and_rises_with_the_time_searched():
    month, year = (Tail.of(np.linspace(3, 4.5, 40), 2.6, runs) for runs in (12, 1))
    assert month.p_value(month.threshold) == pytest.approx(FALSE_ALARMS) and year.threshold > month.threshold


@pytest.mark.parametrize("mean", [0.2, 20.0])
def test_simulated_counts_have_the_noise_that_is_asked_for(mean):
    rng, means = np.random.default_rng(0), np.full((100, 2000), mean)
    counts = in_groups(means * wandering(np.array(0.05), means.shape, rng), 3.0, rng)
    assert (counts.mean(), counts.var()) == pytest.approx((mean, 3 * mean + 0.05 * mean**2), rel=0.05)


def test_a_gala_during_a_fair_is_timed_by_itself():
    ratios = np.r_[np.ones(10), np.full(20, 6), np.ones(10)]
    ratios[18:20] = 30
    assert time_change(10 * ratios, np.full(40, 10.0), 1, (10, 30), 1.0, 0.9)[:2] == (18, 20)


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
