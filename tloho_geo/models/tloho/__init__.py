"""T-LoHo's normal-means model with Λ integrated out (Lee, Luo and Sang, 2021), and its form for counts."""

from tloho_geo.models.tloho.observations import Counts, NormalMeans, Observations, waic
from tloho_geo.models.tloho.sampling import Settings, default_budget, sample

__all__ = [
    "Counts",
    "NormalMeans",
    "Observations",
    "Settings",
    "default_budget",
    "sample",
    "waic",
]
