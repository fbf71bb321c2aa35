import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tloho_geo
from tests import town
from tests.cli.test_commands import inputs, run  # noqa: F401
from tests.views import town as grid
from tloho_geo import InputError
from tloho_geo.findings import opinions
from tloho_geo.findings.opinions import Opinion, Opinions
from tloho_geo.runs import analysis
from tloho_geo.study import CHOICES

# ruff: noqa: F811
QUICK = {"chains": 2, "draws": 100}


def compare(**options):
    return tloho_geo.compare(town.city().network, town.events(), town.START, town.END, **QUICK | options)


def test_every_method_finds_the_parade_and_the_folder_reopens(run, inputs):
    code, out, _ = run("compare", *inputs, *town.WINDOW, "--chains", 2, "--draws", 100, "--out", "out")
    assert code == 0 and "All 5 methods find a drop" in out
    summary = json.loads(Path("out/summary.json").read_text())
    intervals = {each["method"]: each["intervals"] for each in summary["methods"]}
    assert intervals == {method: method not in ("fused-lasso", "bayes-msg") for method in CHOICES["method"]}
    fitted = summary["anomalies"][0]["fitted"]
    assert all((fitted[method]["ratio_low"] is not None) == has for method, has in intervals.items())
    assert fitted["tloho"]["ratio"] < fitted["fused-lasso"]["ratio"] < 1  # the lasso shrinks
    table = pd.read_csv("out/junctions.csv")
    assert table["votes_down"][town.parade()].median() >= 4 and table["fused_lasso_effect_low"].isna().all()
    assert tloho_geo.load("out").summary.items() <= summary.items()
    Path("out/report.html").unlink()
    assert run("report", "out")[0] == 0 and "no intervals" in Path("out/report.html").read_text()
    code, _, errors = run("compare", *inputs, *town.WINDOW, "--methods", "tloho,lasso")
    assert code == 2 and "'lasso'" in errors and "fused-lasso" in errors


def test_each_result_is_detects_and_the_inputs_are_read_once(monkeypatch):
    stages, reads = sys.modules["tloho_geo.runs.inputs"], []
    real = stages.read_inputs
    monkeypatch.setattr(stages, "read_inputs", lambda *given: reads.append(given) or real(*given))
    results = compare(methods="fused-lasso, TLOHO").results
    assert len(reads) == 1 and list(results) == ["fused-lasso", "tloho"]
    for result in results.values():
        assert tloho_geo.detect(result.study, placebo=False).summary == result.summary


def test_covariates_go_to_bscc_alone_and_its_failure_stops_no_other(tmp_path):
    (tmp_path / "values.csv").write_text("junction,shops\n1,2\n")
    compared = compare(methods=["bscc", "fused-lasso"], covariates=tmp_path / "values.csv")
    assert (
        list(compared.results) == ["fused-lasso"]
        and "no number in 'shops'" in compared.opinions.each[0].error
    )
    assert "BSCC failed" in compared.save(tmp_path / "out").read_text()
    assert tloho_geo.load(tmp_path / "out").summary == compared.summary
    with pytest.raises(InputError, match="bscc only"):
        compare(methods="tloho", covariates=tmp_path / "values.csv")


def test_it_is_an_error_if_every_method_fails(monkeypatch):
    monkeypatch.setattr(analysis, "fit_signal", lambda *_: 1 / 0)
    with pytest.raises(InputError, match=r"No method.*ZeroDivisionError"):
        compare()


def test_agreement_counts_junctions_and_directions():
    route, other = grid.ROUTE, 130
    found = {
        "tloho": grid.town(),
        "fused-lasso": grid.town(kind="point", ratios=dict.fromkeys(route[:6], 0.5) | {grid.CROWD: 0.2}),
        "bscc": grid.town(kind="dense", ratios=dict.fromkeys(route, 0.2) | {other: 3.0}),
    }
    compared = Opinions(tuple(Opinion(method, 1, findings) for method, findings in found.items()))
    first, *rest = compared.places
    assert first.found_by == tuple(found) and sorted(first.anomaly.junctions) == route
    assert sorted(each.found_by for each in rest) == [("bscc",), ("fused-lasso",), ("tloho",)]
    assert compared.reading("fused-lasso", first.anomaly).flagged == pytest.approx(6 / 9)
    assert compared.overlap("tloho", "fused-lasso") == pytest.approx(6 / 10)
    assert np.array_equal(compared.votes(-1)[route], [3] * 6 + [2] * 3)
    assert opinions.headline(compared).startswith("All 3 methods find a drop at Row 3")
