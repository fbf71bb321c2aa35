import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import shapely

import tloho_geo
from tests import town
from tests.findings.test_outlines import AT, manhattan_like
from tests.screening.lattice import lattice
from tloho_geo import InputError, detect
from tloho_geo.baseline.signal import make_signal
from tloho_geo.baseline.span import Window
from tloho_geo.findings.questions import Answer, Question, answer
from tloho_geo.findings.streets import describe
from tloho_geo.runs.asking import find_place

NETWORK = town.city().network


def test_a_street_and_a_polygon_are_answered_flagged_or_not_and_saved(tmp_path):
    on_route = np.isin(NETWORK.edges, town.parade()).all(axis=1)
    street = Counter(NETWORK.names[on_route]).most_common(1)[0][0]
    elsewhere = np.setdiff1d(np.arange(NETWORK.size), town.parade())
    dots = shapely.buffer(
        shapely.multipoints(np.column_stack([NETWORK.lon, NETWORK.lat])[elsewhere[::3]]), 1e-6
    )
    (tmp_path / "quiet.geojson").write_text(shapely.to_geojson(dots))
    result = detect(
        NETWORK,
        town.events(),
        town.START,
        town.END,
        ask=[street.upper(), tmp_path / "quiet.geojson"],
        placebo=False,
    )
    closed, quiet = result.summary["asked"]
    assert closed["name"] == street and closed["ratio_low"] < closed["ratio"] < closed["ratio_high"] < 1
    assert quiet["name"] == "quiet" and quiet["text"].startswith("No change larger than ±")
    assert quiet["observed"] == result.junctions["observed"][elsewhere[::3]].sum()
    result.save(tmp_path / "out")
    (tmp_path / "quiet.geojson").unlink()
    assert (
        tloho_geo.load(tmp_path / "out").summary["asked"]
        == json.loads((tmp_path / "out/summary.json").read_text())["asked"]
    )
    course = result.findings.questions[0].course
    first = int((town.START - course.start).total_seconds() // 3600)
    assert sum(course.seen[first : first + 6]) == closed["observed"]


@pytest.mark.parametrize("text", ["West 5th Street", "w 5 st", "5th street", "Fifth St."])
def test_a_street_is_found_however_it_is_abbreviated(text):
    assert find_place(text, manhattan_like()).junctions.tolist() == AT[1].tolist()


@pytest.mark.parametrize(
    ("text", "remedy"), [("Avenu C", "Did you mean 'Avenue C'"), ("area.geojson", "no file")]
)
def test_an_unknown_place_is_refused_with_a_remedy(text, remedy):
    with pytest.raises(InputError, match=remedy):
        find_place(text, manhattan_like())


@pytest.mark.parametrize(("rate", "ratio"), [(0.5, 1), (0.5, 3), (5, 0.3), (60, 1), (60, 0.5)])
def test_intervals_cover_the_truth(rate, ratio):
    at, sites, _ = lattice(10)
    rng, street, covered = np.random.default_rng(0), at[4], []
    for _ in range(120):
        means = rate * rng.gamma(44, 1 / 44, (9, 100)) * rng.uniform(0.8, 1.2, (9, 1))
        means[0, street] *= ratio
        counts = rng.poisson(means).astype(float)
        signal = make_signal(counts, sites.adjacency(), "counts")
        found = answer(
            Question("", street),
            Window(town.START, town.END),
            signal,
            street,
            counts[1:, street].sum(axis=1),
            0.9,
        )
        covered.append(found.ratio_low <= ratio <= found.ratio_high)
    assert 0.85 <= np.mean(covered) <= 0.97


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [(0.8, 1.1, "No change larger than ±20%"), (0.09, 1.98, "Too few events"), (0.9, 2.5, "Too few events")],
)
def test_an_interval_that_allows_half_or_double_does_not_reassure(low, high, words):
    assert Answer(Question("", AT[0]), Window(town.START, town.END), 0.9, 6, 6, 1, low, high).text.startswith(
        words
    )


def test_a_dock_of_other_months_does_not_name_a_finding():
    labels, change = np.full(NETWORK.size, "", object), np.zeros(NETWORK.size)
    labels[:3], change[:3] = ["Quay", "Gone", "Mill"], [9, 0, 5]
    assert describe(replace(NETWORK, labels=labels), np.arange(3), change)[1] == "Quay and Mill"
