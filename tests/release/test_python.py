import json
from pathlib import Path

import folium
import numpy as np
import pytest

import tloho_geo
from tests import town
from tests.release import surface
from tloho_geo.events import EventOptions, inspect_events, snap_events
from tloho_geo.models import bayes_msg, bscc, fused_horseshoe, fused_lasso
from tloho_geo.roads import load_network

RELEASED = json.loads((Path(__file__).parent / "interface.json").read_text())["python"]
Y, EDGES = np.array([0.1, -0.1, 0.0, 5.1, 4.9, 5.0]), [(k, k + 1) for k in range(5)]


@pytest.mark.parametrize("name", RELEASED)
def test_every_name_takes_its_arguments(name):
    old, new = RELEASED[name], surface.arguments(surface.resolve(name))
    assert new["positional"][: len(old["positional"])] == old["positional"]
    assert set(old["named"]) <= {*new["named"], *new["positional"]}
    assert set(new["required"]) <= set(old["required"])


def test_mistakes_raise_a_value_error():
    with pytest.raises(tloho_geo.InputError) as raised:
        tloho_geo.detect("roads.graphml", "events.csv", "soon", "later")
    assert isinstance(raised.value, ValueError)


def test_what_detect_returns(files, tmp_path):
    stages = []
    result = tloho_geo.detect(
        *files, town.START, town.END, draws=20, max_sweeps=1, progress=lambda stage, _: stages.append(stage)
    )
    assert stages and result.anomalies.crs == result.junctions.crs == 4326
    assert result.anomalies["direction"][0] == result.summary["anomalies"][0]["direction"] == "down"
    assert isinstance(result.map(), folium.Map)
    assert result.with_rule(level=0.95, min_effect=0.5).summary["rule"]["level"] == 0.95
    assert result.save(tmp_path) == tmp_path / "report.html"
    assert tloho_geo.load(tmp_path).summary["anomalies"] == result.summary["anomalies"]


def test_reading_events(files):
    assert inspect_events(files[1], EventOptions()).to_json()["usable"] == len(town.events())
    counts = snap_events(files[1], load_network(files[0]), EventOptions()).count([(town.START, town.END)])
    inside = town.events()["time"].between(town.START, town.END, inclusive="left")
    assert counts.shape == (1, town.city().network.size) and counts.sum() == inside.sum()


def test_what_fit_returns():
    posterior = tloho_geo.fit(Y, EDGES, chains=2, draws=50, max_sweeps=1, seed=1)
    assert posterior.labels.shape == posterior.beta.shape == (2, 50, 6)
    assert posterior.sigma.shape == posterior.tau.shape == posterior.n_clusters.shape == (2, 50)
    low, high = posterior.interval(0.9)
    assert (low <= posterior.median()).all() and (posterior.median() <= high).all()
    assert posterior.diagnostics().converged in (True, False) and posterior.info["converged"] in (True, False)


def test_what_the_regression_returns():
    X = np.random.default_rng(0).normal(size=(40, 6))
    y = X @ Y + np.random.default_rng(1).normal(0, 0.1, 40)
    posterior = tloho_geo.fit(y, EDGES, X=X, intercept=True, draws=50, max_sweeps=1, seed=1)
    assert np.abs(posterior.predict(X) - y).max() < 1 and posterior.traces["intercept"].shape == (4, 50)


def test_what_the_other_models_return():
    for model, fact in ((fused_lasso, "df"), (bayes_msg, "path")):
        result = model.fit(Y, EDGES)
        assert result.estimate.shape == result.labels.shape == (6,) and fact in result.info
    posterior = fused_horseshoe.fit(Y, EDGES, draws=20, seed=1)
    assert posterior.median().shape == (6,) and posterior.interval(0.9).shape == (2, 6)
    result = bscc.fit(Y, EDGES, draws=20, seed=1)
    assert len(result.coefficients) == 1 and result.fitted.interval(0.9).shape == (2, 6)
    assert np.isfinite(result.waic) and result.info["converged"] in (True, False)
