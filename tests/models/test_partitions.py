import tracemalloc
from itertools import product

import numpy as np
import pytest

from tloho_geo import InputError, fit
from tloho_geo.models.partitions import vi_partition
from tloho_geo.models.posterior import Posterior

EVERY = np.array(
    [z for z in product(*map(range, range(1, 7))) if (np.diff(np.maximum.accumulate(z)) < 2).all()]
)


def together(labels):
    return labels[..., :, None] == labels[..., None, :]


def expected_vi(labels, draws):
    """Node by node, from the p × p matrices."""
    ours, theirs = together(labels), together(draws)
    return np.log(ours.sum(axis=-1) * theirs.sum(axis=-1) / (ours & theirs).sum(axis=-1) ** 2).mean()


def sampled(seed):
    y = 2.5 * np.random.default_rng(seed).normal(size=6)
    edges = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)]
    return fit(y, edges, sigma=1, chains=2, draws=40, max_sweeps=1, seed=seed)


@pytest.mark.parametrize("seed", range(12))
def test_no_partition_has_a_lower_expected_variation_of_information(seed):
    posterior = sampled(seed)
    least = min(expected_vi(labels, posterior.labels) for labels in EVERY)
    assert len(EVERY) == 203
    assert expected_vi(posterior.partition(loss="vi"), posterior.labels) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(3))
def test_dahls_partition_is_the_draw_nearest_the_co_clustering_matrix(seed):
    posterior = sampled(seed)
    every = together(posterior.labels.reshape(-1, 6))
    errors = ((every - every.mean(axis=0)) ** 2).sum(axis=(1, 2))
    assert ((together(posterior.partition()) - every.mean(axis=0)) ** 2).sum() == pytest.approx(errors.min())


def test_the_answer_need_not_be_a_draw_and_needs_no_square_matrix():
    rng, truth = np.random.default_rng(0), np.repeat([0, 1, 2], [10_000, 6000, 4000])
    draws = np.tile(truth, (20, 1))
    for draw in draws:
        draw[rng.integers(20_000, size=50)] = 3
    tracemalloc.start()
    found = vi_partition(draws)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found == truth).all() and peak < 20_000**2 / 8


def test_other_losses_and_dense_draws():
    assert Posterior.dense(np.zeros((1, 5, 3)), {}, {}).partition("vi").tolist() == [0, 1, 2]
    with pytest.raises(InputError, match="'binder' or 'vi'"):
        sampled(0).partition("mode")
