"""What every base graph must supply, and the exact score of a partition as the spike narrows to a point."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import betaln

from tloho_geo.models.inputs import check_positive
from tloho_geo.models.linear.cholesky import analyse, factorise
from tloho_geo.models.linear.data import Data, first_members
from tloho_geo.models.linear.gaussian import condition
from tloho_geo.support.arrays import Floats, Ints

Groups = tuple[Ints, ...]  # a partition of each axis: of the nodes, or of the rows and of the columns
Chances = tuple[Floats, ...]  # q for each axis: every edge's probability of being in the spike

# A component's level has a flat prior. A variance of v1 / this at one of its nodes stands in for it.
_ANCHOR = 1e-7
_FEW = 20  # observations, which may well all differ
_LEAST_V1 = 100.0  # as a multiple of a typical node's noise variance


class Iterate(NamedTuple):
    chances: Chances
    beta: Floats  # (d, p)
    sigma: float


class Scored(NamedTuple):
    groups: Groups
    labels: Ints  # each node's cluster
    values: Floats  # (d, clusters) their posterior means
    sigma: float
    score: float  # log p(partition | y), up to a constant


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """A spike-and-slab Laplacian prior and its data. The paper's a, A and B are 1."""

    data: Data  # y is (d, n), less `level`
    level: Floats  # (d, p) the least-squares level of each node's component
    anchors: Ints  # one node in each component
    sigma: float | None  # a number fixes it
    rough_sigma: float  # that number, or a first guess
    v1: float

    @abstractmethod
    def starts(self) -> Iterator[tuple[float, Iterate]]:
        """The path: each v0, with a state for EM to start from."""

    @abstractmethod
    def expect(self, v0: float, state: Iterate) -> Chances:
        """The E-step."""

    @abstractmethod
    def smooth(self, v0: float, chances: Chances, beta: Floats) -> tuple[Floats, float]:
        """The M-step's β, and its penalty βᵀLβ. `beta` is a first guess."""

    @abstractmethod
    def read(self, v0: float, state: Iterate) -> Groups:
        """The partition that EM proposes."""

    @abstractmethod
    def plain_guesses(self) -> list[Groups]:
        """Partitions worth a score whatever EM proposes. The first has nothing cut."""

    @abstractmethod
    def contract(self, groups: Groups) -> tuple[Ints, Ints, Floats]:
        """Each node's cluster, the pairs of clusters that the slab joins, and by how many edges."""

    @abstractmethod
    def log_prior(self, groups: Groups) -> float:
        """Of the partition, up to a constant."""

    @abstractmethod
    def improve(self, groups: Groups) -> Scored:
        """A partition nearby that should score higher."""

    @property
    def b(self) -> float:
        """σ² ~ InverseGamma(1/2, b/2): too small to matter, unless the data have no noise."""
        return (self.rough_sigma / 10) ** 2

    @property
    def unknowns(self) -> int:
        """The nodes of the base graph, latent ones too."""
        return self.data.p

    @property
    def unit(self) -> float:
        """What v0 is measured in: a typical node's noise variance."""
        return min(1 / typical(self.data.information), self.v1 / 10)

    @property
    def slab_may_fit_noise(self) -> bool:
        """With cycles, cutting nearly every edge is cheap in the prior, and an unknown σ can then shrink."""
        return self.sigma is None and len(self.data.edges) > self.data.p - len(self.anchors)

    def leaves_no_noise(self, found: Scored) -> bool:
        """Whether the partition is so fine that it only repeats the data, however well it scores."""
        spare, added = self.data.n - len(self.anchors), found.values.shape[1] - len(self.anchors)
        return self.slab_may_fit_noise and spare >= _FEW and added > spare / 2

    def ground(self, labels: Ints) -> Floats:
        """The anchors' prior precision in each cluster."""
        return np.bincount(labels[self.anchors], minlength=labels.max() + 1) * (_ANCHOR / self.v1)

    def condition(self, grouped: Data, ground: Floats, slab: Floats) -> tuple[Floats, float]:
        """The clusters' posterior means, and the log determinant of prior over posterior precision."""
        pattern = analyse(grouped.edges, grouped.p)
        posterior = condition(grouped, pattern, ground, slab)
        prior = np.log(factorise(pattern, ground, slab).pivot).sum()
        return posterior.mean(), prior - posterior.log_determinant()

    def score(self, groups: Groups) -> Scored:
        """Equations (26) and (45), with every edge between clusters cut."""
        labels, links, counts = self.contract(groups)
        data, d = self.data, len(self.data.y)
        grouped = replace(replace(data, edges=data.edges[:0]).contract(labels), edges=links)
        ground, slab = self.ground(labels), counts / self.v1
        values, log_ratio = self.condition(grouped, ground, slab)
        squares = data.squared_errors(values[:, labels]).sum()
        squares += (grouped.differences(values) ** 2 @ slab + values**2 @ ground).sum()
        if self.sigma is None:
            sigma = np.sqrt((squares + self.b) / (d * data.n + 1))
            fit = -(d * data.n + 1) * np.log(sigma)
        else:
            sigma, fit = self.sigma, -squares / (2 * self.sigma**2)
        total = fit + d * log_ratio / 2 + self.log_prior(groups)
        return Scored(groups, labels, values, float(sigma), float(total))


def common_fields(
    data: Data, sigma: float | None, v1: float | None, parts: Ints, guess: Callable[[Data], float]
) -> tuple[Data, Floats, Ints, float | None, float, float]:
    """`Model`'s fields, from the base graph's components and a way to guess σ."""
    grouped = data.contract(parts)
    level = (grouped.y if grouped.X is None else np.linalg.lstsq(grouped.X, grouped.y.T)[0].T)[:, parts]
    data = replace(data, y=np.ascontiguousarray(data.y - data.fitted(level)))
    sigma = None if sigma is None else check_positive("sigma", sigma)
    rough = sigma or guess(data)
    v1 = _slab_variance(data, rough) if v1 is None else check_positive("v1", v1)
    return data, level, first_members(parts), sigma, rough, v1


def cut_prior(cost: Floats, cuts: float | Floats) -> Floats:
    """The log prior of one set of cuts, with the chance of a cut integrated out."""
    return betaln(cost.sum() - cuts + 1, cuts + 1)


def fingerprint(groups: Groups) -> bytes:
    return np.concatenate(groups).tobytes()


def typical(information: Floats) -> float:
    return float(np.median(information[information > 0])) if information.any() else 1.0


def _slab_variance(data: Data, sigma: float) -> float:
    """Wide against the noise, and against the largest value, which would otherwise drag its neighbours."""
    usual = typical(data.information)
    largest = np.abs(data.pull / (data.information + usual)).max() / sigma
    return float(max(_LEAST_V1 * (1 if data.X is None else data.n) / usual, largest**2))
