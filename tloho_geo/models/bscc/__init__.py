"""Bayesian spatially clustered coefficients (Luo, Sang and Mallick, 2021): a partition for each covariate."""

from tloho_geo.models.bscc.result import Result
from tloho_geo.models.bscc.sampling import fit

__all__ = ["Result", "fit"]
