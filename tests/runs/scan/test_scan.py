import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import tloho_geo
from benchmarks.scan import DAYS, FIRST_DAY, is_of, plant
from tests import town
from tests.runs.scan import week
from tloho_geo import InputError
from tloho_geo.runs.reopen import redraw
from tloho_geo.runs.workers import tasks
from tloho_geo.simulated import Planted, make_events


def test_the_parade_is_found_with_the_numbers_of_detect():
    found = week.result()
    alone = tloho_geo.detect(
        town.city().network, town.events(), town.START, town.END, placebo=False, **week.QUICK
    )
    (row,) = found.summary["anomalies"]
    assert (row["start"], row["end"]) == (town.START.isoformat(), town.END.isoformat())
    assert row.items() >= alone.findings.anomalies[0].fields().items() and row["direction"] == "down"
    assert found.open(1).summary == alone.summary
    assert found.anomalies.geometry.x[0] == row["lon"]
    with pytest.raises(InputError, match="no finding 2"):
        found.open(2)


def test_a_simulated_quarter_gives_what_was_planted_and_little_else():
    city = town.city()
    planted = plant(city, 0)
    busy, quiet = (
        week.run(make_events(city, FIRST_DAY, DAYS, per_day=8000, planted=each), None, None).overview
        for each in (planted, [])
    )
    assert sum(any(is_of(episode, event) for episode in busy.episodes[:12]) for event in planted) >= 9
    roadworks = next(episode for episode in busy.episodes if is_of(episode, planted[5]))
    assert roadworks.span == (planted[5].start, planted[5].end) and len(roadworks.windows) == 3
    assert len(quiet.episodes) <= 1 and quiet.statuses == {"analysed": DAYS}


def test_the_folder_reopens_and_redraws_without_its_inputs(tmp_path):
    week.result().save(tmp_path)
    (row,) = pd.read_csv(tmp_path / "scan.csv").to_dict("records")
    assert {"start", "end", "lon", "lat", "direction", "streets", "ratio_low", "probability"} <= row.keys()
    pages = {path: path.read_text() for path in (tmp_path / "report.html", tmp_path / row["report"])}
    assert f'href="{row["report"]}#finding-1"' in pages[tmp_path / "report.html"]
    for path in pages:
        path.unlink()
    redraw(tmp_path)
    assert all(f"{1 - row['estimate']:.0%} fewer than usual" in path.read_text() for path in pages)
    reopened = tloho_geo.load(tmp_path)
    assert reopened.summary.items() <= json.loads((tmp_path / "summary.json").read_text()).items()
    assert reopened.open(1).summary == week.result().open(1).summary
    (tmp_path / "scan.json").write_text("[]")
    with pytest.raises(InputError, match="damaged"):
        tloho_geo.load(tmp_path)


def test_a_finding_keeps_figures_that_another_version_would_not_repeat(tmp_path):
    week.result().save(tmp_path)
    study = tmp_path / "study.toml"
    study.write_text(study.read_text().replace("seed = 0", "seed = 1"))
    told, again = week.result().overview.episodes[0].anomaly, tloho_geo.load(tmp_path).open(1).findings
    assert again.anomalies[0].fields() == told.fields() != again.fitted_anomalies[0].fields()


def test_gaps_and_cut_windows_are_skipped_with_their_reason():
    events = town.events()
    gap, cut = week.FIRST + timedelta(days=1), town.START + timedelta(days=1, hours=2)
    found = week.run(events[(events["time"].dt.date != gap) & (events["time"] < cut)])
    skipped = {each["start"][:10]: each["reason"] for each in found.summary["windows"]["skipped"]}
    assert (
        "no events" in skipped.pop(str(gap)) and "incomplete" in skipped.pop(str(cut.date())) and not skipped
    )
    assert [each.span.start for each in found.overview.episodes] == [town.START]


def test_nothing_to_analyse_is_an_error_and_not_nothing_unusual():
    with pytest.raises(InputError, match=r"No window could be analysed.*baseline week"):
        week.run(town.events()[:30_000], None, None)


def test_a_failed_window_is_reported_and_alone_tried_again(tmp_path, monkeypatch):
    real = tasks.analyse

    def flaky(network, events, comparison, *rest):
        if comparison.window.start.date() == week.FIRST:
            raise FloatingPointError("overflow")
        return real(network, events, comparison, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(tasks, "analyse", flaky)
        summary = week.run(out=tmp_path).summary
    assert [each["reason"] for each in summary["windows"]["failed"]] == ["FloatingPointError: overflow"]
    assert summary["found"] and "FloatingPointError" in (tmp_path / "report.html").read_text()
    fresh, analysed = week.everything(week.result()), week.spy(monkeypatch)
    assert week.everything(week.run(out=tmp_path)) == fresh and len(analysed) == 1


def test_only_the_listed_findings_keep_a_report(tmp_path, monkeypatch):
    starts = [town.START + timedelta(days=k) for k in (-2, 0, 2)]
    planted = [
        Planted("", town.parade(), start, start + timedelta(hours=6), 3 + k) for k, start in enumerate(starts)
    ]
    events = make_events(town.city(), town.FIRST_DAY, 63, per_day=3000, planted=planted)
    (tmp_path / "windows").mkdir()
    (tmp_path / "windows/notes.html").write_text("mine")
    analysed = week.spy(monkeypatch)
    for top, runs in ((2, 7), (3, 8), (1, 8)):
        rows = week.run(events, out=tmp_path, top=top).summary["anomalies"]
        kept = {f"windows/{path.name}" for path in tmp_path.glob("windows/*.html")}
        assert kept == {"windows/notes.html", *(row["report"] for row in rows[:top])}
        assert len(rows) == 3 and len(analysed) == runs


def test_covariates_travel_as_text(tmp_path):
    values = tmp_path / "values.csv"
    network = town.city().network
    pd.DataFrame({"junction": network.ids, "shops": np.log(town.city().demand)}).to_csv(values, index=False)
    found = week.run(None, week.DAY, week.DAY, method="bscc", covariates=values)
    values.unlink()
    assert found.city.study.covariates is None and found.open(1).findings.method == "bscc"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"workers": 0}, "--workers"),
        ({"top": 0}, "--top"),
        ({"workers": 2, "scheduler": "127.0.0.1:1"}, "drop one"),
        ({"start": "2025-03-03"}, "first"),
        ({"placebo": True}, "placebo"),
    ],
)
def test_mistakes(options, words):
    with pytest.raises(InputError, match=words):
        week.run(**options)


def test_a_folder_that_holds_other_files_is_refused_before_any_work(tmp_path, monkeypatch):
    (tmp_path / "scan.csv").write_text("mine")
    analysed = week.spy(monkeypatch)
    with pytest.raises(InputError, match="overwritten"):
        week.run(out=tmp_path)
    assert not analysed and (tmp_path / "scan.csv").read_text() == "mine"
