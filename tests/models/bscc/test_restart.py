import numpy as np

from tests.models.test_fit import lattice
from tloho_geo.models.bscc.restart import share_borders
from tloho_geo.models.bscc.state import new_replicas
from tloho_geo.models.inputs import check_edges
from tloho_geo.models.trees.forest import random_forest
from tloho_geo.models.trees.graph import build_graph
from tloho_geo.models.trees.random import new_generator


def test_sharing_borders_keeps_the_coefficients_and_spares_crowded_replicas():
    rng, graph = np.random.default_rng(0), build_graph(*check_edges(lattice(10), 100), 100)
    forests = [[random_forest(graph, share, rng) for _ in range(2)] for share in (0.05, 0.9)]
    replicas = new_replicas(forests, np.zeros(100), 1.0)
    replicas.value[:] = rng.normal(size=replicas.value.shape)
    before, crowded = np.take_along_axis(replicas.value, replicas.label, axis=2), replicas.label[1].copy()

    assert share_borders(graph, replicas, 100, new_generator(np.random.SeedSequence(0)))

    assert (np.take_along_axis(replicas.value, replicas.label, axis=2) == before).all()
    assert (replicas.label[1] == crowded).all()
    (label, other), parent = replicas.label[0], replicas.parent[0, 0]
    assert (label == other).all()
    tops = np.flatnonzero((parent == np.arange(100)) | (label[parent] != label))
    assert tops.tolist() == np.unique(label).tolist()
