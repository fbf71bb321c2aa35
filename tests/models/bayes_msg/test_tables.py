import json
import math
from collections import defaultdict
from dataclasses import replace
from itertools import product as each_of

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax
from scipy.stats import dirichlet_multinomial, multinomial

from tests.models.bayes_msg.oracle import assert_scores, cut_prior, density, partitions, uncut
from tests.models.linear.graphs import chain, grid, incidence, laplacian
from tloho_geo.errors import InputError
from tloho_geo.models.bayes_msg import bicluster, cluster, product
from tloho_geo.models.bayes_msg.clustering import Clustering
from tloho_geo.models.bayes_msg.model import Iterate
from tloho_geo.models.bayes_msg.products import Neighbours, Product

KINDS = ["cartesian", "kronecker"]
ROWS, COLUMNS = np.array([[0, 1], [0, 2], [1, 2]]), np.array([[0, 1], [1, 2]])  # and row 3 alone
CHECKERBOARD = 2.0 * np.add.outer(np.arange(72) // 12, np.arange(12) // 2) - 8


def tiny(shape):
    """Two responses, uneven weights and an empty cell."""
    rng = np.random.default_rng(0)
    w = rng.lognormal(size=shape)
    w[1, 0] = 0
    return 2 * rng.normal(size=(2, w.size)) * (w.ravel() > 0), w


def uncentred(model, y):
    return replace(model, data=replace(model.data, y=y), rough_sigma=10.0)


def product_graph(kind, q_rows, q_columns):
    """Each edge between the 4 × 3 cells, and its chance of being fused."""
    down, across = (
        {(i, i): 1.0 for i in range(4)} | {e: q for (a, b), q in zip(edges, qs) for e in ((a, b), (b, a))}  # noqa: B905
        for edges, qs in ((ROWS, q_rows), (COLUMNS, q_columns))
    )
    found = {
        (3 * i + k, 3 * j + m): down[i, j] * across[k, m]
        for (i, j), (k, m) in each_of(down, across)
        if (i, k) < (j, m) and max(k, m) < 3 and (kind == "kronecker" or i == j or k == m)
    }
    return np.array(list(found)), np.array(list(found.values()))


def product_model(kind, sigma):
    y, w = tiny((4, 3))
    axes = Neighbours.of("", ROWS, 4, "edges"), Neighbours.of("", COLUMNS, 3, "edges")
    return uncentred(Product.of(y, w, *axes, kind, sigma, 10.0), y), y, w.ravel()


def centre_graph(kind, q_rows, q_columns):
    """The edges from cells to centres, their chances of being fused, and the design that sees cells only."""
    (n1, k1), (n2, k2) = q_rows.shape, q_columns.shape
    nodes, found = {cell: k for k, cell in enumerate(each_of(range(n1), range(n2)))}, {}
    for i, m, j, h in each_of(range(n1), range(n2), range(k1), range(k2)):
        centres = {("block", j, h): q_rows[i, j] * q_columns[m, h]}
        if kind == "cartesian":
            centres = {("row", j, m): q_rows[i, j], ("column", i, h): q_columns[m, h]}
        found |= {(nodes[i, m], nodes.setdefault(name, len(nodes))): q for name, q in centres.items()}
    return np.array(list(found)), np.array(list(found.values())), np.eye(n1 * n2, len(nodes))


def labellings(n, k, sizes):
    """Each partition's prior probability, summed over the labellings that give it."""
    found = defaultdict(float)
    for z in each_of(range(k), repeat=n):
        counts = np.bincount(z, minlength=k)
        law = dirichlet_multinomial([1 / k] * k, n) if sizes == "learned" else multinomial(n, [1 / k] * k)
        orders = math.factorial(n) / math.prod(map(math.factorial, counts))
        found[tuple(list(dict.fromkeys(z)).index(each) for each in z)] += law.pmf(counts) / orders
    return [(np.array(z), np.log(chance)) for z, chance in found.items()]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sigma", [None, 0.7])
def test_a_products_score_matches_the_density_of_y(kind, sigma):
    (model, y, w), cases = product_model(kind, sigma), []
    for rows, columns in each_of(partitions(ROWS, 4), partitions(COLUMNS, 3)):
        fused = uncut(rows, ROWS), uncut(columns, COLUMNS)
        log_density, mean = density(y, w, np.eye(12), *product_graph(kind, *fused), sigma)
        cases.append(((rows, columns), log_density + sum(map(cut_prior, fused)), mean))
    assert_scores(model, cases)


@pytest.mark.parametrize(
    ("shape", "most", "kind"),
    [((4, 1), (4, 1), "kronecker"), ((3, 3), (3, 2), "kronecker"), ((3, 3), (3, 2), "cartesian")],
    ids=["cluster", *reversed(KINDS)],
)
@pytest.mark.parametrize(("sizes", "sigma"), [("learned", None), ("equal", 0.7)])
def test_a_clusterings_score_matches_the_density_of_y(shape, most, kind, sizes, sigma):
    (y, w), cases = tiny(shape), []
    for (rows, a), (columns, b) in each_of(*map(labellings, shape, most, [sizes] * 2)):
        edges, fused, X = centre_graph(kind, np.eye(most[0])[rows], np.eye(most[1])[columns])
        log_density, mean = density(y, w.ravel(), X, edges, fused, sigma)
        cases.append(((rows, columns), log_density + a + b, mean))
    assert_scores(uncentred(Clustering.of(y, w, most, kind, sizes, sigma, 10.0), y), cases)


def assert_m_step(model, chances, edges, fused, X):
    """Returns the best values at all nodes, centres too."""
    prior, data = laplacian(edges, X.shape[1], fused / 0.5 + (1 - fused) / 10), model.data
    best = np.linalg.solve(prior + X.T * data.w @ X, X.T @ data.pull.T).T
    beta, penalty = model.smooth(0.5, chances, 0 * data.y)
    assert_allclose(beta, best @ X.T, atol=1e-3)
    assert penalty == pytest.approx(np.trace(best @ prior @ best.T), rel=1e-3)
    return best


@pytest.mark.parametrize("kind", KINDS)
def test_a_products_em_steps_match_the_graph_written_out(kind):
    model, chances = product_model(kind, None)[0], (np.array([0.9, 0.2, 0.6]), np.array([0.7, 0.1]))
    edges, fused = product_graph(kind, *chances)
    beta, D = assert_m_step(model, chances, edges, fused, np.eye(12)), incidence(edges, 12)
    r = np.diag(D @ np.linalg.pinv(D.T @ D, rtol=1e-9) @ D.T)
    r = r if kind == "cartesian" else r.mean()
    evidence = (2 * r * np.log(10 / 0.5) - ((D @ beta.T / 0.4) ** 2).sum(axis=1) * (2 - 0.1)) / 2
    gains = [
        (product_graph(kind, q, chances[1])[1] - product_graph(kind, 0 * q, chances[1])[1]) for q in np.eye(3)
    ]
    odds, eta = np.exp(gains @ evidence), chances[0].mean()
    assert_allclose(model.expect(0.5, Iterate(chances, beta, 0.4))[0], eta * odds / (eta * odds + 1 - eta))


@pytest.mark.parametrize("kind", KINDS)
def test_a_biclusterings_em_steps_match_the_graph_written_out(kind):
    rng, model = np.random.default_rng(1), Clustering.of(*tiny((4, 3)), (3, 2), kind, "equal", None, 10.0)
    chances = rng.dirichlet([0.5] * 3, 4), rng.dirichlet([0.5] * 2, 3)
    edges, fused, X = centre_graph(kind, *chances)
    best = assert_m_step(model, chances, edges, fused, X)
    assert model.unknowns == X.shape[1]
    squares = ((incidence(edges, X.shape[1]) @ best.T / 0.4) ** 2).sum(axis=1)
    costs = [centre_graph(kind, q.reshape(4, 3), chances[1])[1] @ squares for q in np.eye(12)]
    expected = softmax(-np.reshape(costs, (4, 3)) * (2 - 0.1) / 2, axis=1)
    assert_allclose(model.expect(0.5, Iterate(chances, best @ X.T, 0.4))[0], expected)


@pytest.mark.parametrize("kind", KINDS)
def test_biclustering_recovers_the_papers_checkerboard_shuffled(kind):
    rng = np.random.default_rng(0)
    truth = CHECKERBOARD[rng.permutation(72)][:, rng.permutation(12)]
    result = bicluster(truth + rng.normal(size=truth.shape), kind=kind)
    assert np.mean((result.estimate - truth) ** 2) < 0.08
    assert (result.row_labels.max(), result.column_labels.max(), result.labels.max()) == (5, 5, 35)
    assert json.loads(json.dumps(result.info))["sigma"] == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_product_finds_the_district_that_changed_and_when_despite_gaps(kind):
    rng, district = np.random.default_rng(0), np.arange(30) % 6 < 2
    truth = 100 - 0.8 * np.outer(district, np.arange(40) >= 25)
    w = rng.lognormal(2, 0.7, truth.shape)
    y = truth + rng.normal(size=truth.shape) / np.sqrt(w)
    w[rng.random(w.shape) < 0.2] = w[15] = w[:, 10] = 0
    result = product(np.where(w > 0, y, np.nan), grid(5, 6), chain(40), weights=w, kind=kind)
    assert (result.row_labels == ~district).all()
    assert np.flatnonzero(np.diff(result.column_labels)).tolist() == [24]
    assert_allclose(result.estimate, truth, atol=0.1)


@pytest.mark.parametrize("shape", [(150,), (60, 3)])
def test_clustering_counts_the_clusters(shape):
    rng, truth = np.random.default_rng(0), np.arange(shape[0]) % 3
    noise = rng.normal(size=shape)
    result = cluster((noise.T + 9 * truth).T)
    assert (result.labels == truth).all() and result.estimate.shape == shape
    assert not cluster(noise).labels.any()
    assert cluster((noise.T + 9 * truth).T, 2).labels.max() == 1


def test_rows_without_readings_do_not_split_a_small_table():
    y = np.random.default_rng(0).normal(size=(6, 8)) + np.outer([1, 1, 1, 0, 0, np.nan], np.full(8, 5))
    assert cluster(y, weights=[1, 1, 1, 1, 1, 0]).labels[:5].tolist() == [0, 0, 0, 1, 1]


@pytest.mark.parametrize("options", [{}, {"sizes": "equal", "merge": False, "sigma": 1}])
def test_the_papers_four_points_make_two_clusters(options):
    assert cluster([4, 2, -2, -4], **options).labels.tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize("model", [cluster, bicluster, product])
class TestAnyTable:
    def test_noise_is_one_block(self, model):
        assert not model(np.random.default_rng(0).normal(size=(20, 8))).labels.any()

    @pytest.mark.parametrize(
        "y", [[[3.0]], np.full((4, 3), 7.0), np.zeros((1, 5)), 1e9 * CHECKERBOARD[:24:4, :4]]
    )
    def test_data_without_noise_come_back(self, model, y):
        assert_allclose(model(y).estimate, y, rtol=0.02, atol=1e-9)

    @pytest.mark.parametrize(
        ("y", "options", "words"),
        [
            ([[1, np.nan], [2, 3]], {}, "NaN"),
            ([[1, 2], [3]], {}, "numbers"),
            (np.empty((0, 2)), {}, "empty"),
            (np.ones((2,) * 4), {}, "dimension"),
            (np.eye(2), {"weights": [1, 2, 3]}, "weights"),
            (np.eye(2), {"sigma": -1}, "sigma"),
        ],
    )
    def test_bad_arguments_are_named(self, model, y, options, words):
        with pytest.raises(InputError, match=words):
            model(y, **options)


def test_bad_graphs_and_kinds_are_named():
    with pytest.raises(InputError, match=r"column_edges.*0 to 1"):
        product(np.ones((3, 2)), chain(3), chain(3))
    with pytest.raises(InputError, match="'cartesian' or 'kronecker'"):
        bicluster(np.eye(2), kind="strong")
