import numpy as np
import pytest
from scipy import sparse
from scipy.stats import beta

from tloho_geo.baseline.signal import make_signal
from tloho_geo.findings.anomalies import Rule, find_regions, judge, summarise
from tloho_geo.models.partitions import dahl_partition
from tloho_geo.models.posterior import PointEstimate, Posterior

SITES = 400
STREET = np.column_stack([np.arange(SITES - 1), np.arange(1, SITES)])
RULE = Rule(0.9, 0.25)


def regions(ratios, doubtful=(), rule=RULE, point=False):
    """On one street where 10 events are usual; `ratios` maps (first, past last) to a ratio."""
    ratio = np.ones(SITES)
    for (first, last), value in ratios.items():
        ratio[first:last] = value
    signal = make_signal(np.vstack([10 * ratio, np.full((8, SITES), 10)]), sparse.csr_array((SITES, SITES)))
    draws = np.log(ratio) + np.random.default_rng(0).normal(0, 0.03, (2, 200, 1))
    draws[:, :60, list(doubtful)] *= -0.01
    fit = PointEstimate(np.log(ratio), np.arange(SITES)) if point else Posterior.dense(draws, {}, {})
    return find_regions(fit, summarise(fit, rule.level), signal, STREET, rule)


def spans(found):
    return [(region.direction, region.sites.min(), region.sites.max() + 1) for region in found]


def test_a_sharp_closure_ranks_before_a_broad_faint_drift_beside_it():
    found = regions({(10, 16): 0.1, (16, 90): 0.7, (200, 203): 2.7})
    assert spans(found) == [("down", 10, 16), ("up", 200, 203), ("down", 16, 90)]


def test_the_ratio_is_observed_over_expected_and_lies_in_its_interval():
    (found,) = regions({(10, 16): 0.1})
    assert found.observed == 6
    assert found.ratio == found.observed / found.expected == pytest.approx(0.1, rel=0.03)
    assert found.ratio_high == pytest.approx(0.1 * np.exp(1.645 * np.hypot(0.03, 0.018)), rel=0.02)
    counts_alone = beta.ppf(0.05, 6.5, 480.5)
    assert found.ratio_low == pytest.approx(8 * counts_alone / (1 - counts_alone), rel=0.02)
    assert found.probability == 1


def test_an_outline_that_takes_in_usual_junctions_keeps_the_change_in_its_interval():
    ratio = np.ones(SITES)
    ratio[np.setdiff1d(np.arange(10, 40), np.arange(10, 40, 3))] = 3
    signal = make_signal(np.vstack([10 * ratio, np.full((8, SITES), 10)]), sparse.csr_array((SITES, SITES)))
    draws = np.log(7 / 3) + np.random.default_rng(0).normal(0, 0.04, (2, 200, 1)) + np.zeros(SITES)
    found = judge(Posterior.dense(draws, {}, {}), signal, np.arange(10, 40), 1, RULE)
    assert found.ratio_low < found.estimate == pytest.approx(7 / 3, rel=0.03)
    assert 3 < found.ratio_high < 3.5


def test_the_estimate_of_a_noisy_place_stays_near_its_counted_ratio():
    counts = np.random.default_rng(0).negative_binomial(3, 0.1, (9, SITES)).astype(float)
    counts[0, 10] = 600
    signal = make_signal(counts, sparse.csr_array((SITES, SITES)), "counts")
    found = judge(PointEstimate(np.full(SITES, np.log(5)), np.arange(SITES)), signal, np.array([10]), 1, RULE)
    assert 0.85 * found.ratio < found.estimate < found.ratio


def test_a_doubtful_junction_is_left_out_but_does_not_cut_the_street():
    (found,) = regions({(10, 16): 0.1}, doubtful=[12])
    assert found.sites.tolist() == [10, 11, 13, 14, 15]


def test_the_rule_decides():
    assert not regions({(10, 30): 1.2})
    assert spans(regions({(10, 30): 1.2}, rule=Rule(0.9, 0.1))) == [("up", 10, 30)]


def test_a_drift_that_only_just_reaches_the_minimum_effect_is_not_reported():
    assert not regions({(10, 30): 1.28})
    assert regions({(10, 30): 1.4})


def test_a_point_estimate_gets_no_invented_uncertainty():
    (found,) = regions({(10, 16): 0.1}, point=True)
    assert found.ratio_low is found.ratio_high is found.probability is None


def test_dahls_partition_minimises_the_distance_to_the_co_clustering_matrix():
    rng = np.random.default_rng(1)
    labels = np.where(rng.random((60, 15)) < 0.3, rng.integers(4, size=(60, 15)), np.arange(15) // 6)
    together = labels[:, :, None] == labels[:, None, :]
    best = together[np.argmin(((together - together.mean(axis=0)) ** 2).sum(axis=(1, 2)))]
    chosen = dahl_partition(labels.reshape(2, 30, 15))
    assert ((chosen[:, None] == chosen) == best).all()
    assert (np.diff(np.bincount(chosen)) <= 0).all()
