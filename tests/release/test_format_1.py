"""Folders that release 0.1.0 saved, from simulated data and without their HTML. Never save them again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import tloho_geo

SAVED = Path(__file__).parent / "format_1"
FIGURES = ("direction", "junctions", "observed", "expected", "ratio", "ratio_low", "ratio_high", "strength")


def opened(kind, tmp_path):
    folder = shutil.copytree(SAVED / kind, tmp_path / kind)
    return tloho_geo.load(folder), json.loads((folder / "summary.json").read_text("utf-8"))


def figures(anomalies):
    return [[each[name] for name in FIGURES] for each in anomalies]


def assert_same_junctions(frame, kind):
    table = pd.read_csv(SAVED / kind / "junctions.csv").drop(columns="junction")
    table = table.drop(columns=table.filter(like="anomaly").columns)
    pd.testing.assert_frame_equal(pd.DataFrame(frame[table.columns]), table, atol=1e-6, check_dtype=False)


def test_a_detect_folder_opens_whole(tmp_path):
    result, summary = opened("detect", tmp_path)
    assert (result.study.weeks, result.study.seed) == (6, 3)
    for name in ("events", "baseline", "window"):
        assert summary[name].items() <= result.summary[name].items()
    assert result.summary["placebo"] == summary["placebo"]
    assert figures(result.summary["anomalies"]) == figures(summary["anomalies"]) != []
    assert_same_junctions(result.junctions, "detect")


def test_a_scan_folder_opens_whole(tmp_path):
    found, summary = opened("scan", tmp_path)
    assert figures(found.summary["anomalies"]) == figures(summary["anomalies"]) != []
    assert found.anomalies["start"].tolist() == [each["start"] for each in summary["anomalies"]]
    assert found.open(1).summary["anomalies"][0]["direction"] == summary["anomalies"][0]["direction"]


def test_a_compare_folder_opens_whole(tmp_path):
    compared, summary = opened("compare", tmp_path)
    for each in summary["methods"]:
        assert figures(compared.results[each["method"]].summary["anomalies"]) == figures(each["anomalies"])
    assert len(compared.results) == 5
    assert_same_junctions(compared.junctions, "compare")


@pytest.mark.parametrize("kind", ["detect", "scan", "compare"])
def test_each_is_redrawn_and_saved_again(kind, tmp_path, command):
    saved, _ = opened(kind, tmp_path)
    assert command("report", kind)[0] == 0 and (tmp_path / kind / "report.html").stat().st_size > 10_000
    saved.save(tmp_path / "again")
    assert figures(tloho_geo.load(tmp_path / "again").summary["anomalies"]) == figures(
        saved.summary["anomalies"]
    )
