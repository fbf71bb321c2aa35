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
    ("junctions", "effect", "events"),
    [(3, 1.9, 1), (3, 3.0, 2), (40, 1.9, 2)],
    ids=["a peak", "sharper", "wider"],
)
def test_a_burst_within_a_busy_week_is_its_own_event_if_sharper_or_far_wider(junctions, effect, events):
    leads = [lead(3, 0, 140, 1.6, 9), lead(junctions, 60, 2, effect, 7)]
    assert len(join_leads(leads, timedelta(hours=1))) == events
