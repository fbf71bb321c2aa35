"""BayesMSG: Bayesian model selection on graphs with a spike-and-slab Laplacian prior (Kim and Gao)."""

from tloho_geo.models.bayes_msg.search import fit

__all__ = ["fit"]
