"""Map marks for anomalies that come from several analyses."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tloho_geo.findings.streets import Anomaly
from tloho_geo.support.network import Network
from tloho_geo.views import map_data


def ranked_marks(
    network: Network, anomalies: Sequence[Anomaly], texts: Sequence[str]
) -> list[dict[str, Any]]:
    """Numbered by position, since each analysis numbers its own anomalies from 1."""
    return [
        map_data.mark_data(network, each, rank, text)
        for rank, (each, text) in enumerate(zip(anomalies, texts, strict=True), 1)
    ]


def opening(network: Network, anomalies: Sequence[Anomaly]) -> list[list[float]] | None:
    return (
        map_data.bounds(network, np.concatenate([each.junctions for each in anomalies]))
        if anomalies
        else None
    )
