import numpy as np
import pytest
from scipy import stats

from tests.views.town import CROWD, ROUTE, WINDOW, town
from tloho_geo.findings import details
from tloho_geo.findings.anomalies import Rule


def test_weeks_are_in_order_of_time_and_at_the_windows_level():
    findings = town()
    drop = findings.anomalies[0]
    weeks = details.anomaly_weeks(findings, drop)
    assert [week.is_window for week in weeks] == [False] * 5 + [True, False]
    assert weeks[5].window == WINDOW and weeks[5].adjusted == drop.observed
    assert [week.count for week in weeks] == [360, 720, 360, 360, 360, 72, 360]
    adjusted = [week.adjusted for week in weeks if not week.is_window]
    assert adjusted == pytest.approx([drop.expected] * 6, rel=1e-3)


def test_outcomes_are_evenly_spaced_quantiles():
    expected = stats.norm(np.log(3.5), 0.1).ppf(np.arange(0.025, 1, 0.05))
    assert details.outcomes(town())[:, CROWD] == pytest.approx(expected, abs=0.03)
    assert details.outcomes(town(kind="point")) is None


def test_chances_are_of_at_least_the_minimum_effect():
    up, down = details.chances(town().fit, Rule(0.9, 2.5))
    assert up[CROWD] == pytest.approx(0.5, abs=0.05) and down[CROWD] == 0
    assert down[ROUTE[0]] > 0.99 and up[0] == down[0] == 0
    assert details.chances(town().fit, Rule(0.9, 0))[0][0] == 0  # exactly no change is no rise


def test_the_strongest_of_each_direction_leads_unless_it_is_faint():
    findings = town(ratios={20: 5.0, 60: 2.5, 100: 0.2})
    assert len(findings.anomalies) == 3
    assert [anomaly.junctions.tolist() for anomaly in details.leading(findings)] == [[20], [100]]
    assert len(details.leading(town(ratios={20: 30.0, 100: 0.5}))) == 1
    assert details.leading(town(ratios={})) == ()


def test_cluster_counts_exist_only_where_clusters_were_sampled():
    assert details.cluster_counts(town()) == pytest.approx(dict.fromkeys([3, 4, 5], 1 / 3), abs=0.04)
    assert details.cluster_counts(town(kind="dense")) == details.cluster_counts(town(kind="point")) == {}
