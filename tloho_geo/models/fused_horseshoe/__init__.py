"""The Bayesian fused lasso with a horseshoe prior (Kakikawa, Shimamura and Kawano, 2023), on any graph."""

from tloho_geo.models.fused_horseshoe.sampling import fit

__all__ = ["fit"]
