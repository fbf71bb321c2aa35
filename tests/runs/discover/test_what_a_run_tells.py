"""Rules that show only in a whole run, on simulated readings."""

import pytest

from tests.runs.discover.test_briefing import run, told
from tests.stations import IDS, INPUTS, QUICK, day, readings
from tloho_geo import InputError, discover
from tloho_geo.runs.discover import searching


def test_a_night_tells_a_lasting_change_of_the_last_quarter_and_no_older_one(tmp_path):
    result = run([([103], 40, 182, 0.3), ([118], 130, 182, 0.3)], days=182, latest=True, out=tmp_path, top=1)
    assert told(result) == [("lasting", "down", 130, None)]


def test_three_monthly_readings_are_too_few():
    rows = readings(90, [])
    rows = rows.groupby([rows["time"].dt.to_period("M").dt.start_time, "place"])["count"].sum().reset_index()
    with pytest.raises(InputError, match="four readings"):
        discover(events=rows, **INPUTS | QUICK)


def test_a_surge_is_called_one_and_counts_the_local_changes_that_it_explains():
    result = run([(IDS, 30, 32, 3.0), ([110], 30, 32, 2.2)], days=70)
    (event,) = result.summary["citywide"]
    assert (event["kind"], event["explains"]) == ("surge", 1)
    assert result.overview.discovery.set_aside == 1


def test_a_finding_in_daily_counts_has_its_places_own_count_and_dates_for_limits():
    planted = [([110], 30, 32, 4.0)]
    result, rows = run(planted, days=70), readings(70, planted)
    own = rows[(rows["place"] == 110) & rows["time"].between(day(30), day(31))]
    assert result.briefing_places["observed"].tolist() == [own["count"].sum()]
    assert result.overview.discovery.dated[0].starts == (day(30), day(30))


@pytest.mark.parametrize("stations", [[110], IDS], ids=["local", "area"])
def test_no_near_miss_is_shown_beside_an_item_though_some_were_sought(stations, monkeypatch):
    monkeypatch.setattr(searching, "is_eventful", lambda _: False)
    result = run([(stations, 30, 32, 3.0)], days=70)
    assert len(result.briefing) == 1 and not result.summary["nearest_misses"]


def test_a_range_has_the_lasting_changes_that_went_on_in_it_with_their_own_ends():
    planted = [([103], 35, 80, 0.3), ([118], 60, 140, 0.3), (IDS, 100, 160, 0.4)]
    result = run(planted, first=day(110).date())
    assert told(result) == [("area", "down", 100, 160), ("lasting", "down", 60, 140)]
    assert result.briefing["title"][1].startswith("Stop 118")
