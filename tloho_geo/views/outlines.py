"""Map marks for anomalies that come from several analyses."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from tloho_geo.findings.places import Anomaly
from tloho_geo.roads.network import Network
from tloho_geo.views import map_data


def outline_marks(network: Network, anomalies: Sequence[Anomaly], level: float) -> list[dict[str, Any]]:
    stand_in = SimpleNamespace(network=network, anomalies=anomalies, rule=SimpleNamespace(level=level))
    return map_data.marks_data(cast(Any, stand_in))


def opening(network: Network, anomalies: Sequence[Anomaly]) -> list[list[float]] | None:
    return (
        map_data.bounds(network, np.concatenate([each.junctions for each in anomalies]))
        if anomalies
        else None
    )
