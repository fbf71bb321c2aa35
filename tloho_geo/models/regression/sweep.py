"""What `sweep` adds to Algorithm 1: passes over the whole graph at O(n) a node.

Each move holds σ and the values of the clusters that it does not touch, so it needs the residual and no
Cholesky factor. All are exact under the weighted uniform spanning forest prior.
"""

import math

from tloho_geo.models.compiled import inline, step
from tloho_geo.models.regression.state import (
    SIGMA,
    Chain,
    Model,
    add,
    assign,
    dot,
    eta_from_prior,
    relabel_branch,
    ridge,
    spread_to_members,
    sum_branch,
)
from tloho_geo.models.trees.forest import gather_branch, hangs_below, is_top, sort_leaves_first
from tloho_geo.models.trees.graph import Graph, random_neighbour
from tloho_geo.models.trees.random import accept, below, normal
from tloho_geo.models.trees.wilson import Walks, redraw_forest
from tloho_geo.support.arrays import Floats

_NODES_PER_ANCHOR = 30
_BORDER_PASSES = 6
_LARGEST_BRANCH = 12
_ROUNDING = 1e-14


@step
def sweep_partition(graph: Graph, model: Model, chain: Chain, walks: Walks) -> None:
    """Starts from drawn values and their residual, and leaves the clusters' columns to be rebuilt."""
    spread_to_members(chain)
    anchors = below(chain.rng, 1 + 2 * len(chain.size) // _NODES_PER_ANCHOR)
    redraw_forest(graph, chain.forest, walks, anchors, chain.rng)
    _flip_edges(model, chain)
    for _ in range(_BORDER_PASSES):
        _regraft_borders(graph, model, chain)


@step
def _sum_branches(model: Model, chain: Chain, edges: int) -> int:
    """Sum each node's branch within its cluster. Flags cut edges in `pending` and returns their number."""
    forest, cuts = chain.forest, 0
    for node in range(len(chain.size)):
        assign(chain.column[node], model.columns[node], len(model.y))
        chain.size[node] = 1
    for lower in forest.order[:edges]:
        if is_top(forest, lower):
            forest.pending[lower] = 1
            cuts += 1
        else:
            add(chain.column[forest.parent[lower]], 1.0, chain.column[lower])
            chain.size[forest.parent[lower]] += chain.size[lower]
    return cuts


@step
def _flip_edges(model: Model, chain: Chain) -> None:
    """Propose to cut each kept edge and keep each cut one, from the roots down."""
    forest, p = chain.forest, len(chain.size)
    edges = sort_leaves_first(forest)
    cuts = _sum_branches(model, chain, edges)
    most = model.most_clusters - (p - edges)
    for root in range(p):
        if forest.parent[root] == root:
            forest.label[root] = root
    for index in range(edges - 1, -1, -1):
        node = forest.order[index]
        top, cut = forest.label[forest.parent[node]], forest.pending[node] == 1
        cuts -= cut
        if cuts < most:
            odds = model.log_keep + math.log((cuts + 1) / (edges - cuts))
            cut = _flip(chain, model.plus, node, top, cut, odds)
        cuts += cut
        forest.label[node] = node if cut else top


@inline
def _products(u: Floats, z: Floats, inside: float, r: Floats) -> tuple[float, float, float, float, float]:
    """u·u, u·v, v·v, u·r and v·r, where v = z - inside·u."""
    uu = uv = vv = ur = vr = 0.0
    for i in range(len(u)):
        v = z[i] - inside * u[i]
        uu += u[i] * u[i]
        uv += u[i] * v
        vv += v * v
        ur += u[i] * r[i]
        vr += v * r[i]
    return uu, uv, vv, ur, vr


@step
def _flip(chain: Chain, plus: bool, node: int, top: int, cut: bool, odds: float) -> bool:
    """Whether the edge above the node ends up cut, with the values on its two sides integrated out.

    The branch has column u and the rest v. Values are measured from the upper one, to spare rounding.
    """
    inside, base, sigma = 0.0 if cut else 1.0, chain.value[top], chain.scalars[SIGMA]
    eta = chain.eta[node] if cut else eta_from_prior(plus, chain.rng)
    offset = chain.value[node] - base if cut else 0.0
    size, rest = chain.size[node], chain.size[top] - inside * chain.size[node]
    uu, uv, vv, ur, vr = _products(chain.column[node], chain.column[top], inside, chain.residual)
    ur, vr = ur + offset * uu, vr + offset * uv
    du, dv = ridge(chain, eta, size), ridge(chain, chain.eta[top], rest)
    dz = ridge(chain, chain.eta[top], size + rest)
    # Precisions and pulls: of the union, of the rest, and of the branch with the rest integrated out.
    az, gz = max(uu + 2 * uv + vv, 0.0) + dz, ur + vr - dz * base
    av, gv = vv + dv, vr - dv * base
    au, gu = max(uu - uv * uv / av, _ROUNDING * uu) + du, ur - du * base - uv * gv / av
    squares = gu * gu / au + gv * gv / av - gz * gz / az - (du + dv - dz) * base * base
    odds += (squares / sigma**2 + math.log(du / au * dv / av * az / dz)) / 2
    if not accept(chain.rng, -odds if cut else odds):
        return cut
    if cut:
        lower = upper = gz / az + sigma * normal(chain.rng) / math.sqrt(az)
    else:
        lower = gu / au + sigma * normal(chain.rng) / math.sqrt(au)
        upper = (gv - uv * lower) / av + sigma * normal(chain.rng) / math.sqrt(av)
    add(chain.residual, offset - lower + inside * upper, chain.column[node])
    add(chain.residual, -upper, chain.column[top])
    add(chain.column[top], 1 - 2 * inside, chain.column[node])
    chain.size[top] = rest + (1 - inside) * size
    chain.eta[node], chain.value[node], chain.value[top] = eta, base + lower, base + upper
    return not cut


@inline
def _log_growth(chain: Chain, top: int, more: int) -> float:
    """The change in the log prior of a cluster's value when the cluster gains nodes."""
    score = chain.value[top] / chain.scalars[SIGMA]
    return (math.log1p(more / chain.size[top]) - ridge(chain, chain.eta[top], more) * score**2) / 2


@step
def _regraft_borders(graph: Graph, model: Model, chain: Chain) -> None:
    """Each node may move, with its branch, under a neighbour in another cluster, and take its value."""
    forest, n = chain.forest, len(model.y)
    for node in range(len(chain.size)):
        other: int = node if is_top(forest, node) else random_neighbour(graph, node, chain.rng)
        source, target = forest.label[node], forest.label[other]
        size = 0 if source == target else gather_branch(graph, forest, node, _LARGEST_BRANCH)
        if size == 0 or hangs_below(forest, other, source, size):
            continue
        sum_branch(model, chain, size)
        change, u = chain.value[target] - chain.value[source], chain.branch
        fit = change * (dot(u, chain.residual, n) - change * dot(u, u, n) / 2) / chain.scalars[SIGMA] ** 2
        if accept(chain.rng, fit + _log_growth(chain, source, -size) + _log_growth(chain, target, size)):
            add(chain.residual, -change, u)
            relabel_branch(chain, size, target)
            forest.parent[node] = other
