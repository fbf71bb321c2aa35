from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from tests.views.town import CROWD, KINDS, ROUTE, SIDE, grid, town
from tloho_geo.findings.profile import profiles


def test_the_line_follows_the_route_round_its_corner_and_goes_straight_on():
    profile = profiles(town())[0]
    expected = [ROUTE[0] - 2, ROUTE[0] - 1, *ROUTE, *(ROUTE[-1] + SIDE * k for k in range(1, 5))]
    assert profile.junctions.tolist() in (expected, expected[::-1])
    assert profile.distance.tolist() == [100 * k for k in range(len(expected))]
    assert sorted(profile.streets) == ["Column 7"] * 7 + ["Row 3"] * 7
    assert sorted(profile.junctions[profile.inside]) == ROUTE
    assert np.exp(profile.median) == pytest.approx(np.where(profile.inside, 0.2, 1), abs=0.01)
    assert (profile.low < profile.high)[profile.inside].all()


def test_a_single_junction_has_road_on_both_sides():
    profile = profiles(town())[1]
    assert profile.junctions[profile.inside].tolist() == [CROWD]
    assert not profile.inside[0] and not profile.inside[-1] and len(set(profile.streets)) == 1


def test_a_dock_has_one_raw_value_and_no_estimate_far_from_it():
    findings = KINDS["docks"]()
    (profile,) = profiles(findings)
    assert profile.junctions[profile.inside & np.isfinite(profile.raw)].tolist() == [70]
    far = ~findings.sites.near[profile.junctions]
    assert far.any() and (np.isnan(profile.median) == far).all()


def test_a_junction_without_roads_is_a_line_of_one():
    network = grid()
    kept = ~(network.edges == CROWD).any(axis=1)
    roads = {name: getattr(network, name)[kept] for name in ("edges", "length", "names", "geometry", "major")}
    (profile,) = profiles(town(network=replace(network, **roads), ratios={CROWD: 5.0}))
    assert profile.junctions.tolist() == [CROWD] and profile.distance.tolist() == [0]


@pytest.mark.parametrize("seed", range(5))
def test_any_shape_gives_a_walk_along_roads_that_never_returns(seed):
    junctions = np.random.default_rng(seed).choice(SIDE * SIDE, 60, replace=False)
    findings = town(ratios=dict.fromkeys(junctions.tolist(), 3.0))
    roads = set(map(frozenset, findings.network.edges.tolist()))
    assert findings.anomalies
    for profile in profiles(findings):
        line = profile.junctions.tolist()
        assert len(set(line)) == len(line) and set(map(frozenset, pairwise(line))) <= roads
        assert profile.inside.any()
