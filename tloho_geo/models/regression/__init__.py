"""T-LoHo regression (Lee, Luo and Sang, 2021): y = Xβ + noise, with β sparse and piecewise constant."""

from tloho_geo.models.regression.design import Design, standardise
from tloho_geo.models.regression.sampling import sample

__all__ = ["Design", "sample", "standardise"]
