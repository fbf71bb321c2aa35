"""The sparse fused lasso on a graph (Tibshirani and others, 2005)."""

from tloho_geo.models.fused_lasso.tuning import fit

__all__ = ["fit"]
