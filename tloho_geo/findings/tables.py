"""Findings as tables and as the summary, for files and for Python."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from tloho_geo.baseline.span import Window
from tloho_geo.findings import wording
from tloho_geo.findings.findings import Findings
from tloho_geo.findings.naming import junction_names, label_of
from tloho_geo.findings.streets import Anomaly, rounded

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

ANOMALY_COLUMNS = (
    "id", "direction", "junctions", "streets", "observed", "expected", "ratio", "ratio_low", "ratio_high",
    "probability", "strength", "lon", "lat", "weeks_as_strong", "name", "estimate", "flaws", "p_value",
)  # fmt: skip


def anomaly_records(findings: Findings) -> list[dict[str, Any]]:
    return [a.fields() | {"weeks_as_strong": findings.weeks_as_strong(a)} for a in findings.anomalies]


def anomaly_geometry(findings: Findings, anomaly: Anomaly) -> shapely.Geometry:
    """Its zones, its road segments, or its points where it has neither."""
    network = findings.network
    if network.outlines is not None:
        area = shapely.union_all(shapely.make_valid(network.outlines[anomaly.junctions]))
        return shapely.reverse(
            shapely.normalize(area)
        )  # RFC 7946: outer rings anticlockwise, holes clockwise
    if len(anomaly.segments):
        return shapely.multilinestrings(network.geometry[anomaly.segments])
    return shapely.multipoints(np.column_stack([network.lon, network.lat])[anomaly.junctions])


def junction_table(findings: Findings) -> pd.DataFrame:
    network, effects, site = findings.network, findings.effects, findings.sites.of_junction
    ids = findings.anomaly_of_junction
    return pd.DataFrame(
        {
            "junction": network.ids,
            "lon": network.lon,
            "lat": network.lat,
            "observed": findings.comparison.counts[0],
            "expected": findings.expected,
            "signal": findings.signal.y[site],
            "effect": effects.median[site],
            "effect_low": effects.low[site],
            "effect_high": effects.high[site],
            "p_up": effects.p_up[site],
            "p_down": effects.p_down[site],
            "cluster": findings.clusters[site],
            "anomaly": pd.arrays.IntegerArray(ids, ids == 0),
            "name": junction_names(network),
        }
    )


def junction_frame(findings: Findings) -> "GeoDataFrame":
    import geopandas

    table, outlines = junction_table(findings), findings.network.outlines
    shapes = shapely.points(table[["lon", "lat"]]) if outlines is None else outlines
    return geopandas.GeoDataFrame(table, geometry=shapes, crs=4326)


def anomaly_frame(findings: Findings) -> "GeoDataFrame":
    import geopandas

    table = pd.DataFrame(anomaly_records(findings), columns=list(ANOMALY_COLUMNS))
    shapes = [anomaly_geometry(findings, anomaly) for anomaly in findings.anomalies]
    return geopandas.GeoDataFrame(table, geometry=shapes, crs=4326)


def anomalies_geojson(findings: Findings) -> str:
    features = [
        {
            "type": "Feature",
            "properties": record,
            "geometry": json.loads(shapely.to_geojson(anomaly_geometry(findings, anomaly))),
        }
        for anomaly, record in zip(findings.anomalies, anomaly_records(findings), strict=True)
    ]
    collection = {"type": "FeatureCollection", "attribution": findings.network.attribution}
    return json.dumps(collection | {"features": features}, allow_nan=False)


def to_csv(table: pd.DataFrame) -> str:
    """CSV in which no text can run as a spreadsheet formula. Lists are joined with semicolons."""
    safe = table.round(7)
    for column in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[column] = table[column].map(_as_cell, na_action="ignore")
    text = safe.to_csv(index=False, lineterminator="\r\n")
    # Excel needs the byte order mark to show accents. Python's csv module keeps it, so ASCII goes without.
    return text if text.isascii() else "\ufeff" + text


def _as_cell(value: Any) -> Any:
    text = "; ".join(value) if isinstance(value, list | tuple) else value
    if not isinstance(text, str) or text.removeprefix("-").isdigit():
        return text
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text


def window_fields(window: Window) -> dict[str, str]:
    return {"start": window.start.isoformat(), "end": window.end.isoformat()}


def summary(findings: Findings) -> dict[str, Any]:
    """The content of summary.json."""
    comparison, signal, checks = findings.comparison, findings.signal, findings.diagnostics
    return {
        "title": findings.title,
        "headline": wording.headline(findings),
        "window": window_fields(comparison.window),
        "warnings": findings.warnings,
        "anomalies": anomaly_records(findings),
        "asked": [each.fields() for each in findings.answers],
        "out_of_service": [{"name": label_of(findings.network, each)} for each in findings.out_of_service],
        "citywide_ratio": rounded(comparison.citywide_ratio),
        "sensitivity": asdict(findings.sensitivity),
        "events": findings.events.fields(),
        "network": {
            "junctions": findings.network.size,
            "sites": findings.sites.size,
            "attribution": findings.network.attribution,
            "kind": findings.network.kind,
            "matched": findings.network.matched,
        },
        "baseline": {
            "used": [window_fields(window) for window in comparison.baseline],
            "skipped": [window_fields(window) | {"reason": reason} for window, reason in comparison.skipped],
            "wild_counts": signal.wild,
        },
        "signal": signal.kind,
        "signal_reason": signal.reason,
        "method": findings.method,
        "model": findings.info,
        "screen": findings.screen
        and {
            "candidates": len(findings.screen.candidates),
            "thresholds": findings.screen.least and [rounded(each) for each in findings.screen.least],
        },
        "rule": asdict(findings.rule),
        "diagnostics": {
            "rhat_max": rounded(checks.rhat_max) if checks else None,
            "ess_min": rounded(checks.ess_min) if checks else None,
            "converged": checks.converged if checks else None,
        },
        "placebo": [
            window_fields(week.window) | {"anomalies": week.anomalies, "strength": rounded(week.strength)}
            for week in findings.placebos
        ],
    }
