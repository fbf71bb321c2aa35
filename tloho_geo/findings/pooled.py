"""A fit on a graph in which some sites were pooled, read site by site."""

from dataclasses import dataclass, field, replace

from tloho_geo.models.posterior import PointEstimate, Posterior
from tloho_geo.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Pooled(Posterior):
    """`labels` are by node, so a large city's draws take the room of a small one's."""

    node_of: Ints = field(kw_only=True)  # (sites,)

    @property
    def by_node(self) -> Posterior:
        return Posterior(self.labels, self.values, self.traces, self.info)

    def at(self, nodes: Ints | slice) -> Floats:
        return self.by_node.at(self.node_of[nodes])

    def quantiles(self, levels: list[float]) -> Floats:
        return self.by_node.quantiles(levels)[:, self.node_of]

    def signs(self) -> tuple[Floats, Floats]:
        up, down = self.by_node.signs()
        return up[self.node_of], down[self.node_of]

    def thinned(self, draws: int) -> "Pooled":
        return Pooled(**vars(self.by_node.thinned(draws)), node_of=self.node_of)


def by_site(fit: Posterior | PointEstimate, node_of: Ints) -> Posterior | PointEstimate:
    if isinstance(fit, PointEstimate):
        return replace(fit, estimate=fit.estimate[node_of], labels=fit.labels[node_of])
    return Pooled(fit.labels, fit.values, fit.traces, fit.info, node_of=node_of)
