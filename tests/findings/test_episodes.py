from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from scipy.stats import norm

from tests.views.town import WINDOW, town
from tloho_geo.findings.episodes import Outcome, join, rank, rank_newest, threshold

MODEL = town().anomalies[0]


def days(*windows, sites=1000):
    """Each window is None (skipped) or a list of (direction, junctions, strength)."""
    return [
        Outcome(
            WINDOW.shifted(timedelta(days=day)),
            "skipped" if found is None else "analysed",
            anomalies=tuple(
                replace(MODEL, id=k, direction=way, junctions=np.array(junctions), strength=strength)
                for k, (way, junctions, strength) in enumerate(found or [], 1)
            ),
            sites=0 if found is None else sites,
        )
        for day, found in enumerate(windows)
    ]


def test_overlapping_anomalies_in_consecutive_windows_are_one_episode():
    outcomes = days([("up", [1, 2], 3)], [("up", [2, 3, 4], 9)], [("up", [3], 6), ("up", [4, 5], 5)], [])
    (episode,), _ = rank(outcomes)
    assert episode.span == (outcomes[0].window.start, outcomes[2].window.end)  # the faint start counts
    assert (episode.anomaly.strength, len(episode.windows), episode.rivals) == (9, 3, 0)


@pytest.mark.parametrize(
    "later", [[[("down", [1], 8)]], [[("up", [2], 8)]], [[], [("up", [1], 8)]], [None, [("up", [1], 8)]]]
)
def test_another_direction_another_place_or_a_pause_is_another_episode(later):
    assert [each.anomaly.strength for each in join(days([("up", [1], 7)], *later))] == [8, 7]


def test_the_threshold_is_bonferronis_and_rises_with_the_windows_looked_at():
    assert 2 * 5000 * norm.sf(threshold(5000)) == pytest.approx(0.05)
    faint, strong = [("up", [1], 4.6)], [("up", [2], 9)]
    assert len(rank(days(faint, strong))[0]) == 2
    assert [each.anomaly.strength for each in rank(days(faint, strong, *[[]] * 363))[0]] == [9]


def newest(outcomes):
    return rank_newest(outcomes, [outcomes[-1].window])[0]


def test_a_city_with_a_real_burst_every_day_raises_few_alarms():
    strengths = 6 + np.random.default_rng(0).exponential(3, 1500)
    outcomes = days(*([("up", [1], each)] for each in strengths))
    alarms = [bool(newest(outcomes[night - 57 : night])) for night in range(57, len(outcomes))]
    assert np.mean(alarms) == pytest.approx(2 / 57, abs=0.012)


def test_neither_daily_bursts_nor_one_giant_hide_a_rare_drop():
    history = [[("up", [1], 15)]] * 55 + [[("down", [5], 40)]]
    found = newest(days(*history, [("up", [1], 14), ("down", [7], 8), ("down", [9], 4.5)]))
    assert [(each.anomaly.strength, each.rivals) for each in found] == [(8, 1)]
