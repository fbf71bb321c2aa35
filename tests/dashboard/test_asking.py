"""Asking about a place, without a browser."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
import shapely

from tests import stations, town
from tests.runs.scan import week
from tests.views.town import as_result
from tests.views.town import town as grid_town
from tloho_geo import detect, scan
from tloho_geo.baseline.windows import Window
from tloho_geo.dashboard import analyses, archives, asked, files
from tloho_geo.dashboard.analyses import Run
from tloho_geo.dashboard.answering import Answering
from tloho_geo.dashboard.asked import Asked
from tloho_geo.dashboard.listing import described
from tloho_geo.dashboard.workspace import Entry, Workspace
from tloho_geo.errors import InputError
from tloho_geo.findings import details
from tloho_geo.findings.questions import Question
from tloho_geo.runs import asking
from tloho_geo.runs.folder import records
from tloho_geo.support.progress import silent

WINDOW = Window(town.START, town.END)
ROUTE = Asked((Question("The route", town.parade()),))


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("asking")
    town.events().to_csv(folder / "events.csv", index=False)
    return town.city().network, folder / "events.csv"


@pytest.fixture(scope="module")
def result(inputs):
    found = detect(*inputs, *WINDOW, placebo=False, **week.QUICK)
    return Run(described("0" * 12, found, trusted=True), found)


@pytest.fixture(scope="module")
def scanned(inputs):
    day = town.START.date()
    found = scan(*inputs, day, day, hours="12-18", workers=1, **week.QUICK)
    return Run(described("1" * 12, found, trusted=True), found)


@pytest.fixture
def area(tmp_path):
    """A file that `--ask` would read."""
    path = tmp_path / "private"
    path.write_text(shapely.to_geojson(shapely.box(-180, -90, 180, 90)))
    return path


@pytest.mark.parametrize("kind", ["result", "scanned"])
def test_the_parade_is_found_with_or_without_the_events_and_not_the_day_after(kind, request):
    run = request.getfixturevalue(kind)
    read, saved = (Answering(run, ROUTE, readable) for readable in (True, False))
    assert read.window == saved.window == WINDOW
    (fully,), (barely,) = read.answers(WINDOW), saved.answers(WINDOW)
    assert fully.fields() == barely.fields() and fully.ratio_low < 0.1 < fully.ratio_high < 0.5
    assert fully.question.course and not barely.question.course

    later = WINDOW.shifted(timedelta(days=1))
    read, saved = (replace(each, asked=ROUTE.during(run, later)) for each in (read, saved))
    assert (read.window, saved.window) == (later, WINDOW)
    (quiet,) = read.answers(later)
    assert quiet.ratio_low < 1 < quiet.ratio_high


def test_a_timeline_answers_as_its_opened_finding_does(scanned):
    counts = scanned.saved.comparison(WINDOW)
    # Unlike what the events would give if they were read again.
    other = replace(counts, expected=replace(counts.expected, mean=2 * counts.expected.mean))
    saved = replace(scanned.saved, counts={WINDOW: records.pack_comparison(other)})
    runs = scanned, replace(scanned, saved=saved), replace(scanned, saved=saved.open(1))
    plain, on_timeline, opened = (Answering(each, ROUTE, True).answers(WINDOW)[0] for each in runs)
    assert on_timeline.fields() == opened.fields() != plain.fields()


def test_a_place_with_too_few_readings_is_in_no_finding_and_its_answer_says_why():
    rows = stations.readings(71, [([105], 0, 56, None), ([101, 105, 109], 70, 71, 4)])
    window, new = Window(*(stations.day(k).to_pydatetime() for k in (70, 71))), 4  # Stop 105
    opened = detect(None, rows, *window, placebo=False, **stations.INPUTS, **week.QUICK)
    found = opened.findings.anomalies[0]
    (own,) = [each for each in details.anomaly_weeks(opened.findings, found) if each.is_window]
    assert new not in found.junctions and own.count == found.observed
    dock = Asked((Question("New", np.array([new])),))
    (answer,) = Answering(Run(Entry(id="new"), opened), dock, False).answers(window)
    seen = opened.findings.comparison.counts[0, new]
    assert answer.text.startswith(f"Nothing to compare: {seen:,} seen, but too few")


def test_asked_places_are_in_the_downloads_and_come_back_with_them(result, scanned, tmp_path):
    whole = Answering(result, ROUTE, True).in_report
    report, *_, packed = files.of_result(result.saved, "Run", None, whole)
    (tmp_path / "run.zip").write_bytes(packed.make())
    again = Run(Entry(id="again"), archives.open_run_zip(tmp_path / "run.zip", tmp_path))
    kept = asked.recall(Workspace.of(None), again)
    (answer,) = Answering(again, kept, False).answers(WINDOW)
    assert answer.question.name == "The route" and answer.question.course and answer.text in report.make()

    later = ROUTE.during(scanned, WINDOW.shifted(timedelta(days=1)))
    whole = {"": Answering(scanned, later, True).in_report}
    page = files.of_scans({"": scanned.saved}, "", tmp_path, "Run", None, whole)[0].make()
    assert "The route" in page and "Sunday 6 April 2025, 12:00–18:00. Counted" in page


def test_places_follow_a_family_and_go_with_its_last_run(result):
    space = Workspace.of(None)
    first = space.add(lambda key, _: described(key, result.saved))
    second, other = (space.add(lambda key, _, f=f: Entry(id=key, family=f or key)) for f in (first.id, ""))
    asked.keep(space, Run(first, result.saved), ROUTE.during(result, WINDOW))
    space.delete(first)
    kept = asked.recall(space, Run(second, result.saved))
    assert kept.places[0].junctions.tolist() == town.parade().tolist() and [*kept.windows.values()] == [
        WINDOW
    ]
    assert not asked.recall(space, Run(other, result.saved)).places
    assert not asked.recall(space, Run(second, as_result(grid_town()))).places  # another map
    space.delete(second)
    assert not list(space.folder.glob("asked/*"))


def test_a_search_takes_abbreviations_and_never_a_path(area, monkeypatch):
    network = grid_town().network
    assert asked.by_name("row 3RD", network).name == "Row 3"
    assert len(asking.find_place(str(area), network).junctions) == network.size
    monkeypatch.chdir(area.parent)
    for text in (str(area), area.name, "absent.geojson"):
        with pytest.raises(InputError) as refused:
            asked.by_name(text, network)
        assert str(refused.value).startswith(f"No one street is called {text!r}.")


def test_a_step_reads_no_file_that_a_run_asks_about_and_keeps_its_places(result, area, monkeypatch):
    monkeypatch.setattr(asking, "_read_area", None)
    space, saved = Workspace.of(None), result.saved
    saved = replace(
        saved,
        study=saved.study.changed(ask=str(area)),
        findings=replace(saved.findings, questions=ROUTE.places),
    )
    run = Run(replace(result.entry, trusted=False), saved)
    asked.hand_on(space, run)
    moved = analyses.move(space, run.entry, saved, WINDOW.shifted(timedelta(days=1)), silent)
    after = Run(moved, analyses.opened(space.results(moved)))
    assert not after.study.ask and [each.name for each in asked.recall(space, after).places] == ["The route"]


@pytest.mark.parametrize("turn", [0, 360])
def test_an_outline_holds_the_junctions_inside_it(turn):
    network = grid_town().network
    x, y, near = network.lon[30] + turn, network.lat[30], 1e-5
    place = asked.by_outline([[x - near, y - near], [x + near, y - near], [x, y + near]], network)
    assert place.junctions.tolist() == [30] and place.name.startswith("Area around")
    twice = Asked().adding(place).adding(place).adding(replace(place, junctions=np.array([30, 31])))
    assert [each.name for each in twice.places] == [f"{place.name} (2)", place.name]


@pytest.mark.parametrize(
    "corners", [None, "text", [[0, 0], [1, 1]], [[0, 0], [1, 1], [np.nan, 0]], [[0, 0], [1, 1], [1, 0]]]
)
def test_a_useless_outline_gets_plain_words(corners):
    with pytest.raises(InputError, match=r"^(An area takes|No junction lies in that area)"):
        asked.by_outline(corners, grid_town().network)
