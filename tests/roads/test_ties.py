import numpy as np
import pytest

from tests.roads.sketches import counts, drawn
from tloho_geo.roads import load_network


def boulevard(names=("Grand Avenue", "Grand Avenue"), gap=20, **columns):
    """
    o------o------o
    o-------o-----o     the middle junctions are 15 m out of step
    """
    lines = [[(0, 0), (200, 0)], [(200, 0), (400, 0)], [(0, gap), (215, gap)], [(215, gap), (400, gap)]]
    return drawn(*lines, name=np.repeat(names, 2), **columns)


@pytest.mark.parametrize("names", [("Grand Avenue", "GRAND AVENUE"), ("I-5 Northbound", "I-5 (SB)")])
def test_carriageways_are_tied(names):
    network = boulevard(names)
    assert counts(network) == (6, 4, 2)
    assert sorted(network.tie_length) == pytest.approx([20, 20, 25], abs=0.01)


@pytest.mark.parametrize(
    "options", [{"names": ("Grand Avenue", "Back Lane")}, {"names": ("", "")}, {"gap": 70}], ids=str
)
def test_other_parallel_roads_are_not(options):
    assert len(boulevard(**options).ties) == 0


def test_main_roads_are_tied_in_a_file_without_names():
    assert len(boulevard(("", ""), road_function=["A Road"] * 4).ties) == 3


def test_a_street_is_not_tied_to_itself_ahead_or_round_a_corner():
    lines = [[(x, 0), (x + 15, 0)] for x in range(0, 90, 15)] + [[(90, y), (90, y + 15)] for y in (0, 15, 30)]
    assert len(drawn(*lines, name=["Main"] * 9).ties) == 0


def test_no_tie_repeats_a_cross_street():
    network = drawn([(0, 0), (200, 0)], [(0, 20), (200, 20)], [(0, 0), (0, 20)], name=["A", "A", "B"])
    assert counts(network) == (4, 3, 1)
    assert len(network.ties) == 1


def test_manhattans_ties_lie_on_its_divided_roads(real_data):
    network = load_network(real_data / "manhattan" / "roads.graphml")
    streets = [set(network.names[(network.edges == end).any(axis=1)]) for end in network.ties.ravel()]
    shared = [a & b for a, b in zip(streets[::2], streets[1::2], strict=True)]
    assert all(shared)
    assert {"West Street", "East Houston Street", "Park Avenue"} <= set.union(*shared)
    assert not {"Bleecker Street", "West 23rd Street"} & set.union(*shared)
