import numpy as np
import pytest
from scipy import sparse

from tloho_geo.baseline.signal import make_signal

SITES = 2000
STREET = sparse.diags_array([np.ones(SITES - 1)] * 2, offsets=[-1, 1]).tocsr()
LEVELS = np.array([1.3, 1, 0.8, 1.1, 0.9, 1.2, 1, 0.7, 1])[:, None]


def rates(mean):
    return np.random.default_rng(0).gamma(3, mean / 3, SITES)


def counts(mean):
    return np.random.default_rng(1).poisson(LEVELS * rates(mean)).astype(float)


@pytest.mark.parametrize(("mean", "kind"), [(0.5, "counts"), (8, "counts"), (200, "logdiff")])
def test_auto_goes_by_density_and_says_so(mean, kind):
    signal = make_signal(counts(mean), STREET)
    assert signal.kind == kind
    assert ("dense" if kind == "logdiff" else "sparse") in signal.reason


def test_paper_is_the_papers_formula():
    table = counts(0.3)
    signal = make_signal(table, STREET, "paper")
    assert np.allclose(signal.y, np.log(1 + table[0]) - np.log(1 + table[1:].mean(axis=0)))
    assert (signal.weights == table.any(axis=0)).all()


@pytest.mark.parametrize(
    ("kind", "mean"), [("logdiff", 3), ("logdiff", 100), ("counts", 0.5), ("counts", 30)]
)
def test_a_citywide_change_leaves_a_signal_that_is_standard_noise(kind, mean):
    y, weights = make_signal(counts(mean), STREET, kind).as_normal()
    scores = (y * np.sqrt(weights))[weights > 0]
    assert abs(scores.mean()) < 0.08
    assert scores.std() == pytest.approx(1, abs=0.1)


def test_dispersion_sees_wandering_rates_and_events_in_groups():
    rng = np.random.default_rng(2)
    wandering = rng.poisson(LEVELS * rates(20) * rng.gamma(10, 0.1, (9, SITES))).astype(float)
    assert np.median(make_signal(wandering, STREET).dispersion / (1 + rates(20) / 10)) == pytest.approx(
        1, abs=0.15
    )
    assert np.median(make_signal(4 * counts(5), STREET).dispersion) == pytest.approx(4, rel=0.15)
    assert np.median(make_signal(counts(5), STREET).dispersion) == pytest.approx(1, abs=0.08)
    assert np.median(make_signal(counts(0.5), STREET).dispersion) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("mean", "weeks", "sites", "factor"),
    [(10, [3], [50], 30), (10, [3, 4], [50], 30), (1, [3], range(50, 80), 10), (100, [3], range(50, 60), 0)],
    ids=["convention", "two weeks", "thinly spread", "closure"],
)
def test_a_wild_week_does_not_move_the_baseline(mean, weeks, sites, factor):
    table, sites = counts(mean), list(sites)
    calm = make_signal(table, STREET).expected[sites].sum()
    table[np.ix_(weeks, sites)] = np.random.default_rng(3).poisson(factor * rates(mean)[sites])
    signal = make_signal(table, STREET)
    assert signal.expected[sites].sum() == pytest.approx(calm, rel=0.05 if factor == 0 else 0.2)
    assert signal.wild >= len(weeks)


@pytest.mark.parametrize(("sites", "mean"), [(SITES, 2), (200, 100), (25, 40), (3, 300)])
@pytest.mark.parametrize("week", [0, 3])
def test_one_huge_crowd_does_not_move_the_rest_of_the_city(sites, mean, week):
    table = counts(mean)[:, :sites]
    table[week, 1] += 2 * table[week].sum()
    signal, rest = make_signal(table, STREET[:sites, :sites]), np.delete(np.arange(sites), 1)
    assert signal.ratio(rest) == pytest.approx(1, abs=0.03)


def test_a_faint_change_at_a_fifth_of_the_places_is_no_part_of_the_areas_level():
    rng, ratios = np.random.default_rng(0), []
    for _ in range(20):
        means = LEVELS * np.full(40, 8.0)
        means[0, 10:18] *= 2
        signal = make_signal(rng.poisson(means).astype(float), STREET[:40, :40])
        ratios.append(signal.ratio(np.arange(20, 40)))
    assert np.mean(ratios) == pytest.approx(1, abs=0.04)


def test_a_feed_that_fails_in_most_of_the_city_does_not_make_the_rest_a_rise():
    table = counts(10)
    table[0, 800:] = 0
    assert make_signal(table, STREET).ratio(np.arange(800)) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("kind", ["counts", "logdiff", "paper"])
def test_a_single_site_and_a_baseline_elsewhere_stay_finite(kind):
    for table in (np.array([[3.0], [1], [2]]), np.array([[5.0, 0], [0, 1], [0, 2], [0, 1]])):
        signal = make_signal(table, sparse.csr_array((table.shape[1],) * 2), kind)
        assert np.isfinite([signal.y, signal.weights, signal.expected, signal.dispersion]).all()
        assert signal.weights.any() and np.isfinite(signal.ratio(np.array([0])))
