"""BayesMSG: Bayesian model selection on graphs with a spike-and-slab Laplacian prior (Kim and Gao)."""

from tloho_geo.models.bayes_msg.clustering import bicluster, cluster
from tloho_geo.models.bayes_msg.graph import fit
from tloho_geo.models.bayes_msg.ordered import isotonic
from tloho_geo.models.bayes_msg.products import product
from tloho_geo.models.bayes_msg.tables import Blocks

__all__ = ["Blocks", "bicluster", "cluster", "fit", "isotonic", "product"]
