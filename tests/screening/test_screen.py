from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph
from scipy.special import expit, logit, logsumexp
from scipy.stats import binom

from tests.screening.lattice import lattice, signal_on
from tloho_geo.baseline.signal import make_signal
from tloho_geo.baseline.sites import divide
from tloho_geo.screening import evidence
from tloho_geo.screening.districts import focus_on
from tloho_geo.screening.screen import screen
from tloho_geo.screening.shapes import ladder
from tloho_geo.screening.thresholds import rare_value, thresholds

AT, SITES, SHAPES = lattice(20)


def planted(members, ratio):
    return np.where(np.isin(np.arange(SITES.size), members), ratio, 1.0)


def f1(found, truth):
    return 2 * np.isin(found, truth).sum() / (len(found) + len(truth))


def test_districts_are_the_nearest_by_road_and_routes_go_straight():
    distance = csgraph.dijkstra(
        sparse.csr_array((SITES.length, SITES.edges.T), shape=(400, 400)), directed=False
    )
    assert (SHAPES.nearest == np.argsort(distance, axis=1)[:, :80]).all()
    arc = next(k for k in range(*SHAPES.first_arc[AT[5, 0] :][:2]) if SHAPES.target[k] == AT[5, 1])
    walked = []
    for _ in range(19):
        walked.append(SHAPES.target[arc])
        arc = SHAPES.onward[arc]
    assert walked == AT[5, 1:].tolist()


def test_the_bayes_factor_and_memberships_equal_direct_sums_over_districts():
    shapes = SHAPES._replace(longest=1)  # no routes
    trials = np.full(400, 18.0)
    successes = np.where(np.isin(np.arange(400), shapes.nearest[210, :7]), 9.0, 2.0)
    sizes, terms, members = ladder(80, 1.18), [], []
    chances = expit(logit(1 / 9) + evidence._LOG_RATIOS[evidence.RISE])
    gain = binom.logpmf(successes[:, None], 18, chances) - binom.logpmf(successes, 18, 1 / 9)[:, None]
    for row in shapes.nearest:
        for size in sizes:
            prior = 0.25 / 400 if size == 1 else 0.4 / 400 / (len(sizes) - 1)
            terms.append(logsumexp(gain[row[:size]].sum(axis=0)) + np.log(prior / len(chances)))
            members.append(np.isin(np.arange(400), row[:size]))
    counts, everywhere = evidence.counts_of(successes, trials, 1 / 9), np.arange(400)
    total, chance = evidence.membership(
        shapes, counts, everywhere, everywhere >= 0, evidence.RISE, max(terms)
    )
    assert total == pytest.approx(logsumexp(terms), abs=1e-4)
    assert chance == pytest.approx(np.exp(terms - logsumexp(terms)) @ members, abs=1e-4)


@pytest.mark.parametrize(
    "route",
    [AT[8, 2:18], np.r_[AT[4, 3:13], AT[5:15, 12]], np.r_[AT[3, 2:9], AT[4:11, 8], AT[10, 9:17]]],
    ids=["straight", "one corner", "two corners"],
)
def test_a_thin_closure_is_one_candidate_along_its_route(route):
    (found,) = screen(SHAPES, signal_on(SITES, 5, planted(route, 0.1))).candidates
    assert found.sign == -1 and f1(found.outline, route) > 0.85


def test_chance_alone_seldom_passes():
    _, sites, shapes = lattice(10)
    rate = np.random.default_rng(1).lognormal(0, 1, sites.size)
    assert sum(bool(screen(shapes, signal_on(sites, rate, seed=seed)).candidates) for seed in range(100)) <= 5


def test_neighbours_that_wander_together_raise_the_thresholds():
    signal = signal_on(SITES, 30)
    together = replace(signal, model=replace(signal.model, shared=np.array([[1, 5], [0, 0.02]])))
    alone, shared = (np.array(thresholds(SHAPES, each, 0.25))[:, 0] for each in (signal, together))
    assert (shared > alone + 2).all()


def test_evidence_close_to_a_rough_threshold_is_judged_by_more_runs(monkeypatch):
    signal = signal_on(SITES, 5)
    exact = thresholds(SHAPES, signal, 0.25)
    monkeypatch.setattr("tloho_geo.screening.thresholds._SIMULATED_SITES", (1, 800_000))
    rough = thresholds(SHAPES, signal, 0.25, np.array([50, -np.inf]))
    assert thresholds(SHAPES, signal, 0.25, np.array([rough[0].least, -np.inf])) == exact != rough


def test_a_venues_idle_day_is_no_drop():
    counts = np.random.default_rng(0).poisson(2, (9, SITES.size)).astype(float)
    around = AT[8:13, 8:13].ravel()
    counts[:, around] = 1
    counts[[2, 5, 7], around[:, None]] = 5  # crowds too thinly spread to be masked
    counts[0, around[::2]] = 0
    assert not screen(SHAPES, make_signal(counts, SITES.adjacency(), "counts")).candidates


def test_a_rare_value_follows_an_exponential_tail():
    assert rare_value(np.random.default_rng(0).exponential(2, 4000), 1e-4).least == pytest.approx(
        2 * np.log(1e4), rel=0.08
    )


def test_the_focus_keeps_a_candidate_site_by_site_and_pools_the_rest_into_connected_districts():
    route, adjacency = AT[8, 2:18], SITES.adjacency()
    candidates = screen(SHAPES, signal_on(SITES, 5, planted(route, 0.1))).candidates
    focus = focus_on(candidates, adjacency, divide(adjacency, 10), SITES.edges, np.ones(len(SITES.edges)))
    assert focus.size < 150 and (np.bincount(focus.node_of)[focus.node_of[AT[7:10, 4:16]]] == 1).all()
    for node in range(focus.size):
        own = focus.node_of == node
        assert csgraph.connected_components(adjacency[own][:, own])[0] == 1
    ends_on_route = np.isin(focus.edges, focus.node_of[route[2:-2]]).sum(axis=1)
    assert (
        focus.conductance[ends_on_route == 2].min()
        > 10
        > 1
        > np.median(focus.conductance[ends_on_route == 1])
    )
