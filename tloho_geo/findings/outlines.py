"""From the screen's candidates and a fit to regions, each judged as a whole."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tloho_geo.baseline.signal import Signal, signed_root
from tloho_geo.findings.anomalies import Fit, Region, Rule, alike, judge
from tloho_geo.models.posterior import PointEstimate
from tloho_geo.screening.candidates import Candidate
from tloho_geo.screening.districts import grown, halo
from tloho_geo.support.arrays import Bools, Floats, Ints

_CUT = 0.4  # of the highest chance of belonging; about half the F1 within reach is the best cut
_DRAWS = 100  # a chain
_OWN_SCORE = 3.0  # for a piece that lies apart from its candidate's strongest

Part = tuple[int, Ints]  # a sign and its sites


def outline_regions(
    fit: Fit,
    candidates: Sequence[Candidate],
    signal: Signal,
    adjacency: sparse.csr_array,
    rule: Rule,
    screen_weight: float = 0.5,
    roads: bool = True,
) -> list[Region]:
    """Strongest first. A site's chance of belonging is a weighted mean of the screen's and the fit's."""
    brief = fit if isinstance(fit, PointEstimate) else fit.thinned(_DRAWS)
    owner = np.full(len(signal.observed), -1)
    for index, candidate in enumerate(candidates):
        owner[candidate.outline[owner[candidate.outline] < 0]] = index
    taken, parts = np.zeros(len(owner), bool), []
    for index, candidate in enumerate(candidates):
        sites = np.flatnonzero(halo(candidate, adjacency) & ~taken & np.isin(owner, (-1, index)))
        screened = np.zeros(len(owner))
        screened[candidate.sites] = candidate.chance
        core = np.isin(sites, candidate.outline)
        if not core.any():
            continue
        fitted = _fitted_chance(brief, sites, core, candidate.sign, rule)
        chance = screen_weight * screened[sites] + (1 - screen_weight) * fitted
        belongs = (chance >= _CUT * chance[core].max()) & (chance > 0)
        local = adjacency[sites][:, sites]
        if not roads and candidate.sign > 0:
            belongs = _with_events(belongs, signal.observed[sites], local)
        for piece in _pieces(belongs, core, local, signal, sites, candidate.sign):
            parts.append((candidate.sign, piece))
            taken[piece] = True
    joined = _joined(parts, signal, adjacency)
    for index, (sign, whole) in enumerate(joined):
        if not roads and sign > 0:  # what joined two zones of one part may not be needed in the whole
            own = _with_events(np.ones(len(whole), bool), signal.observed[whole], adjacency[whole][:, whole])
            joined[index] = sign, whole[own]
        elif not roads:  # a place with no event in any week, as one that is not in the file, did not fall
            joined[index] = sign, whole[signal.trials[whole] > 0]
    regions = (judge(fit, signal, sites, sign, rule) for sign, sites in joined if len(sites))
    return sorted(
        (with_p_value(each, candidates) for each in regions if each), key=lambda each: -each.strength
    )


def with_p_value(region: Region, candidates: Sequence[Candidate], otherwise: float | None = None) -> Region:
    """That of the surest candidate which it meets."""
    same_way = (each for each in candidates if (each.sign > 0) == (region.direction == "up"))
    met = [
        each.p_value
        for each in same_way
        if each.p_value is not None and np.isin(each.sites, region.sites).any()
    ]
    return replace(region, p_value=min(met, default=otherwise))


def _fitted_chance(fit: Fit, sites: Ints, core: Bools, sign: int, rule: Rule) -> Floats:
    """That each site moved by the minimum effect, and by half as much as the candidate did."""
    draws = fit.estimate[sites] if isinstance(fit, PointEstimate) else fit.at(sites)
    draws = sign * draws.reshape(-1, len(sites))
    bar = max(math.log1p(rule.min_effect), float(np.median(draws[:, core])) / 2, 1e-9)
    return (draws >= bar).mean(axis=0)


def _with_events(belongs: Bools, observed: Floats, local: sparse.csr_array) -> Bools:
    """A zone with no event did not rise, unless it joins two that did."""
    busy = belongs & (observed > 0)
    return belongs & (busy | _joins(busy, local))


def _joins(members: Bools, local: sparse.csr_array) -> Bools:
    """The sites that touch members which are not connected without them."""
    group = csgraph.connected_components(local[members][:, members])[1]
    return np.asarray((local[:, members] @ np.eye(len(group))[group] > 0).sum(axis=1) >= 2)


def _pieces(
    belongs: Bools, core: Bools, local: sparse.csr_array, signal: Signal, sites: Ints, sign: int
) -> Iterator[Ints]:
    """Drop stretches that say nothing, and part what only they held together."""
    observed, expected = signal.observed[sites], signal.expected[sites]
    telling = belongs & ((observed if sign > 0 else expected) > 0)
    belongs = belongs & grown(telling, local, 1)
    # One doubtful site should not cut a street in two.
    passable = np.flatnonzero(
        belongs | (local @ belongs.astype(float) >= 2) | (core & grown(belongs, local, 1))
    )
    group = np.full(len(sites), -1)
    group[passable] = csgraph.connected_components(local[passable][:, passable])[1]
    pieces = [sites[belongs & (group == each)] for each in np.unique(group[belongs & core])]
    scores = [sign * _score(signal, piece) for piece in pieces]
    return (
        piece for piece, score in zip(pieces, scores, strict=True) if score >= min(max(scores), _OWN_SCORE)
    )


def _score(signal: Signal, sites: Ints) -> float:
    scale = 1 / signal.dispersion[sites]
    return float(signed_root(signal.observed[sites] @ scale, signal.trials[sites] @ scale, signal.share))


def _joined(parts: list[Part], signal: Signal, adjacency: sparse.csr_array) -> list[Part]:
    """Parts that touch and moved alike are one finding, such as the legs of a parade."""
    if len(parts) < 2:
        return parts
    member = sparse.lil_array((len(parts), adjacency.shape[0]))
    for row, (_, sites) in enumerate(parts):
        member[row, sites] = 1
    member = member.tocsr()
    effect = np.log((member @ signal.observed + 0.5) / (member @ signal.expected + 0.5))
    sign = np.array([each for each, _ in parts])
    links = ((member @ adjacency @ member.T).toarray() > 0) & (sign[:, None] == sign)
    count, group = csgraph.connected_components(links & alike(effect[:, None], effect))
    return [
        (
            int(sign[group == each][0]),
            np.sort(np.concatenate([parts[k][1] for k in np.flatnonzero(group == each)])),
        )
        for each in range(count)
    ]
