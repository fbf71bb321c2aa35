from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from tloho_geo.baseline.span import Window
from tloho_geo.findings.leads import Lead, join_leads


def lead(junctions, hour, hours, effect, strength):
    start = datetime(2025, 5, 5) + timedelta(hours=hour)
    window, own = Window(start, start + timedelta(hours=hours)), np.arange(junctions)
    return Lead(1, own, own, window, window, window, effect, strength, 0.001)


@pytest.mark.parametrize(
    ("hour", "hours", "effect", "events"),
    [
        (24, 8, 2.7, 1),
        (24, 8, 1.6, 1),
        (24, 8, 7.0, 2),
        (24, 8, 0.7, 2),
        (24, 2, 3.4, 2),
        (48, 8, 3.4, 2),
        (8, 20, 0.7, 1),
        (8, 30, 0.7, 2),
    ],
    ids=[
        "alike",
        "half as crowded",
        "a gala",
        "faint",
        "brief",
        "a day later",
        "its fringe",
        "too long for a fringe",
    ],
)
def test_a_fairs_days_are_one_event(hour, hours, effect, events):
    leads = [lead(3, 0, 8, 3.1, 9), lead(3, hour, hours, effect, 7)]
    assert len(join_leads(leads, timedelta(hours=1))) == events


@pytest.mark.parametrize(
    ("junctions", "effect", "events"),
    [(3, 1.9, 1), (3, 3.0, 2), (40, 1.2, 2)],
    ids=["a peak", "sharper", "wider"],
)
def test_a_burst_within_a_busy_week_is_its_own_event_if_sharper_or_far_wider(junctions, effect, events):
    leads = [lead(3, 0, 140, 1.6, 9), lead(junctions, 60, 2, effect, 7)]
    assert len(join_leads(leads, timedelta(hours=1))) == events


def test_a_district_next_door_does_not_lengthen_a_places_drop():
    own = replace(lead(1, 80, 120, 0.7, 9), around=np.arange(3))
    district = replace(lead(9, 0, 110, 0.5, 5), junctions=np.arange(2, 9))
    assert join_leads([own, district], timedelta(hours=1))[0].window == own.window
    holding_it = replace(district, junctions=np.arange(9))
    assert join_leads([own, holding_it], timedelta(hours=1))[0].window.start == district.window.start
