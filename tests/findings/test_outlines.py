from datetime import timedelta

import numpy as np
import pytest

from tests import town
from tests.screening.lattice import lattice, signal_on
from tloho_geo import detect
from tloho_geo.baseline.signal import make_signal
from tloho_geo.findings import wording
from tloho_geo.findings.findings import regions_of
from tloho_geo.findings.opinions import Opinion, Opinions
from tloho_geo.findings.streets import describe
from tloho_geo.runs.methods import fit_signal, rule_of
from tloho_geo.runs.terrain import Terrain
from tloho_geo.screening.screen import screen
from tloho_geo.study import Study
from tloho_geo.support.network import Network

STUDY = Study.of(events="none", chains=2, draws=200, max_sweeps=1)
AT, SITES, SHAPES = lattice(24)


def regions(signal, sites=SITES, shapes=SHAPES, study=STUDY):
    screened = screen(shapes, signal) if study.shapes else None
    fit = fit_signal(signal, Terrain(town.city().network, sites), screened, study)
    return regions_of(fit, screened, signal, sites, rule_of(study))


@pytest.mark.parametrize("between", [0.0, 0.05, 0.5])
def test_two_crowds_on_one_street_stay_apart(between):
    rate, ratios = np.full(SITES.size, 0.5), np.ones(SITES.size)
    rate[AT[8:15].ravel()] = between
    crowds = AT[11, 1:4], AT[11, 20:23]
    rate[np.concatenate(crowds)], ratios[np.concatenate(crowds)] = 0.3, 30
    found = regions(signal_on(SITES, rate, ratios))
    assert len(found) == 2 and max(len(each.sites) for each in found) <= 8
    assert sorted(np.isin(crowd, each.sites).all() for each in found for crowd in crowds) == [0, 0, 1, 1]


@pytest.mark.parametrize("shapes", [True, False])
def test_several_changed_docks_do_not_swell_the_noise_and_hide_a_closure(shapes):
    _, sites, listed = lattice(6)
    means = np.full((9, 36), 60.0)
    means[0, [0, 5, 14, 30, 35]] *= [6, 5, 7, 6, 5]
    means[0, 21] *= 0.15
    signal = make_signal(np.random.default_rng(0).poisson(means).astype(float), sites.adjacency())
    found = regions(signal, sites, listed, STUDY.changed(shapes=shapes))
    assert signal.kind == "logdiff" and [
        each.sites.tolist() for each in found if each.direction == "down"
    ] == [[21]]


def test_a_finding_has_one_figure_in_its_headline_and_in_a_comparison():
    findings = town.result().with_rule(level=0.95).findings
    (anomaly,) = findings.anomalies
    reading = Opinions((Opinion("tloho", 0, findings),)).reading("tloho", anomaly)
    assert reading[1:] == (anomaly.estimate, anomaly.ratio_low, anomaly.ratio_high)
    assert f"{1 - anomaly.estimate:.0%} fewer" in wording.headline(findings)
    assert anomaly.ratio == anomaly.observed / anomaly.expected >= anomaly.ratio_low


def test_a_quiet_window_is_fitted_on_districts_and_still_gives_every_junction_an_interval():
    week = timedelta(weeks=1)
    result = detect(town.city().network, town.events(), town.START - week, town.END - week)
    assert result.anomalies.empty and result.findings.fit.labels.shape[2] <= 40
    assert (result.junctions["effect_low"] < 0).all() and (result.junctions["effect_high"] > 0).all()


def manhattan_like():
    across = SITES.edges[:, 1] - SITES.edges[:, 0] == 1
    row, column = np.divmod(SITES.edges[:, 0], 24)
    names = np.where(
        across, [f"West {k + 4}th Street" for k in row], [f"Avenue {chr(65 + k)}" for k in column]
    )
    lat, lon = np.divmod(np.arange(576), 24)
    none = np.empty((0, 2), int)
    return Network(
        AT.ravel().astype(str).astype(object),
        lon / 1e3,
        lat / 1e3,
        SITES.edges,
        SITES.length,
        names.astype(object),
        None,
        SITES.major,
        none,
        np.empty(0),
        "",
        "",
    )


@pytest.mark.parametrize(
    ("junctions", "name"),
    [
        (AT[4:13, 2], "Avenue C from 8th to 16th Street"),
        (AT[3, 1:7], "West 7th Street from Avenue B to Avenue G"),
        (np.r_[AT[2:14, 2], AT[2, 3:9]], "Avenue C from 6th to 17th Street, and West 6th Street"),
        (AT[5, 5:6], "West 9th Street at Avenue F"),
    ],
)
def test_names_are_a_residents(junctions, name):
    assert describe(manhattan_like(), np.sort(junctions), np.ones(576))[1] == name


def test_the_point_and_the_name_are_where_the_events_are():
    change = np.zeros(576)
    change[AT[3, 1]], change[AT[3, 19]] = 50, 10
    _, name, lon, _ = describe(manhattan_like(), AT[3, 1:20], change)
    assert (name, lon) == ("West 7th Street at Avenue B", 0.001)
