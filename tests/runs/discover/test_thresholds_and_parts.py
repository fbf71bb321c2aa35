"""What the thresholds allow for, and which of several overlapping findings is told, on simulated rows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from tests.baseline.panels import drawn, fit
from tests.runs.changes.test_rules import fitted
from tests.runs.discover.test_briefing import places, run, told
from tests.screening.test_through_time import AT, LENGTHS, search_of
from tests.stations import IDS, INPUTS, QUICK, day
from tloho_geo import discover
from tloho_geo.baseline.model import CHANGE_CHANCE
from tloho_geo.runs.discover import local, stages
from tloho_geo.screening.null import simulate
from tloho_geo.screening.search import Search
from tloho_geo.screening.spacetime import Plan


def test_simulated_counts_carry_the_error_of_a_baseline_of_few_weeks():
    rows = fit(drawn(np.full((200, 35), 50.0))).sites
    real, simulated = (
        np.mean((counts - rows.expected) ** 2 / rows.expected)
        for counts in (rows.cells.counts, simulate(rows, rows.expected, np.random.default_rng(0)))
    )
    assert real > 1.2 and simulated == pytest.approx(real, rel=0.08)


def test_the_areas_threshold_rests_on_many_simulated_runs():
    area = fit(drawn(np.full((4, 364), 0.5))).area
    own = Search(area, sparse.eye_array(1, format="csr"), Plan(LENGTHS, 0, 364, 1, area.uncertainty), 0.9)
    assert own.tails(1.0)[0].times < 0.5


def test_a_crowd_on_a_busy_street_does_not_hide_it():
    means = np.full((36, 140), 50.0)
    means[AT[2, 1:4], 64] *= 1.9
    means[AT[2, 2], 64] *= 8
    crowd, street = search_of(means).run(np.array([5.0, 5.0]), lambda _: None)
    assert crowd.sites.tolist() == [AT[2, 2]] and street.sites.tolist() == [AT[2, 1], AT[2, 3]]


def test_the_area_needs_a_rarer_strength_than_its_simulation_alone_would_ask(monkeypatch):
    shares, tails = [], Search.tails
    monkeypatch.setattr(Search, "tails", lambda self, share: shares.append(share) or tails(self, share))
    run([], days=70)
    assert shares[1] < shares[0] <= 1


def test_a_lasting_changes_p_value_is_on_the_scale_of_the_others():
    levels = fitted(np.where((np.arange(20)[:, None] == 5) & (np.arange(280) >= 100), 685.0, 500.0))
    (change,) = levels.baselines.fitted(levels.baselines.frames[0]).baseline.sites.changes
    (found,) = levels.changes(levels.baselines.span)
    assert found.figures.p_value / 0.05 == pytest.approx(change.p_value / CHANGE_CHANCE, rel=1e-6, abs=0)


def test_two_leads_of_one_event_give_one_finding(monkeypatch):
    def doubled(leads, step):
        leads = list(leads)
        return [*leads, *(replace(each, window=each.window._replace(start=day(101))) for each in leads)]

    monkeypatch.setattr(stages, "join_leads", doubled)
    assert told(run([([110], 100, 104, 4.0)])) == [("local", "up", 100, 104)]


def test_a_lasting_changes_first_days_are_not_told_again(monkeypatch):
    def widened(leads, step):
        return [replace(each, junctions=np.array([9]), around=np.array([9])) for each in leads]

    monkeypatch.setattr(stages, "join_leads", widened)
    result = run([([110], 100, 210, 0.3), ([101], 100, 103, 0.3)])
    assert [each[0] for each in told(result) if each[2] == 100].count("lasting") == 1
    assert [rank for rank in result.briefing["rank"] if 110 in places(result, rank)] == [1]


def test_days_go_back_to_the_area_if_the_place_that_held_them_is_not_borne_out(monkeypatch):
    planted = [(IDS, 100, 101, 2.0), ([110], 100, 101, 30.0)]
    assert ("local", "up", 100, 101) in told(run(planted))
    monkeypatch.setattr(local, "outline", lambda *_: [])
    assert told(run(planted)) == [("area", "up", 100, 101)]


def test_a_crowd_where_next_to_nothing_is_expected_is_told():
    rng = np.random.default_rng(3)
    days, stops = rng.integers(728, size=150), rng.choice(IDS[IDS != 110], 150)
    rows = pd.DataFrame({"time": [*map(day, days), day(5), *[day(400)] * 15], "place": [*stops, *[110] * 16]})
    rows = rows.loc[rows.index.repeat(rng.geometric(0.6, len(rows)))]
    settings = {name: value for name, value in INPUTS.items() if name != "count_col"} | QUICK
    result = discover(events=rows, **settings)
    assert told(result) == [("local", "up", 400, 401)] and result.briefing["ratio_low"][0] > 1
