import json
import shutil
from pathlib import Path

import pandas as pd

import tloho_geo

SAVED = Path(__file__).parent / "format_1"


def test_a_folder_of_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(SAVED, tmp_path / "saved")
    result, summary = tloho_geo.load(folder), json.loads((SAVED / "summary.json").read_text(encoding="utf-8"))
    assert (result.study.weeks, result.study.seed) == (6, 3)
    for name in ("events", "baseline", "window", "placebo"):
        assert result.summary[name] == summary[name]
    assert result.anomalies["ratio"].tolist() == [each["ratio"] for each in summary["anomalies"]] != []
    table = pd.read_csv(SAVED / "junctions.csv").drop(columns=["junction", "anomaly"])
    pd.testing.assert_frame_equal(
        pd.DataFrame(result.junctions[table.columns]), table, atol=1e-6, check_dtype=False
    )
    assert "fewer than usual" in result.save(folder).read_text(encoding="utf-8")
