import subprocess
import sys
from datetime import date, datetime

import numpy as np
import pytest

from tloho_geo import InputError
from tloho_geo.study import Study, read_study
from tloho_geo.support import holidays
from tloho_geo.support.holidays import area_code, calendar_code, holiday_names

PLACES = {
    "Hanoi": (105.85, 21.03, "VN"),
    "Münster": (7.626, 51.962, "DE-NW"),
    "Munich": (11.576, 48.137, "DE-BY"),
    "Berlin": (13.405, 52.52, "DE-BE"),
    "Houston": (-95.37, 29.76, "US-TX"),
    "Chicago": (-87.63, 41.88, "US-IL"),
    "Manhattan": (-73.985, 40.758, "US-NY"),
    "St. Louis": (-90.199, 38.627, "US-MO"),
    "Edinburgh": (-3.19, 55.953, "GB-SCT"),
    "Barcelona": (2.17, 41.387, "ES-CT"),
    "Toronto": (-79.383, 43.653, "CA-ON"),
    "Sydney": (151.209, -33.868, "AU-NSW"),
    "Milan": (9.19, 45.464, "IT-MI"),
    "Zurich": (8.54, 47.377, "CH-ZH"),
    "Paris, whose region has no calendar": (2.35, 48.857, "FR"),
    "Basel": (7.589, 47.56, "CH-BS"),
    "Strasbourg": (7.752, 48.573, "FR-6AE"),
    "Strasbourg's port, nearer to Kehl": (7.79, 48.575, "FR-6AE"),
    "Kehl": (7.815, 48.573, "DE-BW"),
    "El Paso": (-106.487, 31.759, "US-TX"),
    "Juárez": (-106.485, 31.738, "MX"),
    "Detroit": (-83.046, 42.331, "US-MI"),
    "Windsor": (-83.036, 42.315, "CA-ON"),
    "The Atlantic": (-35, 35, "none"),
    "The North Sea": (3, 56, "none"),
    "The outback": (133, -24.5, "AU-NT"),
    "Taveuni, west of the antimeridian": (179.99, -16.85, "FJ"),
    "Taveuni, east of it": (-179.95, -16.8, "FJ"),
    "Taveuni, counted on past 180": (180.05, -16.8, "FJ"),
    "The Pacific, on it": (180, 20, "none"),
}


@pytest.mark.parametrize("name", PLACES)
def test_a_place_gets_its_own_calendar(name):
    lon, lat, code = PLACES[name]
    assert calendar_code(None, lon, lat) == code


def test_the_setting_comes_before_the_coordinates():
    one = np.ones(1)
    assert (calendar_code("de-by", 105.85, 21.03), area_code("None", one, one, one)) == ("DE-BY", "none")


@pytest.mark.parametrize(
    ("weights", "code"),
    [
        ({"Münster": 6, "Munich": 2, "Berlin": 2}, "DE-NW"),
        ({"Münster": 4, "Munich": 3, "Berlin": 3}, "DE"),
        ({"Basel": 4, "Kehl": 3, "Munich": 3}, "DE"),
        ({"Münster": 0, "Munich": 0, "Berlin": 0}, "DE"),
        ({"The North Sea": 9, "Edinburgh": 1}, "GB-SCT"),
        ({"The North Sea": 1}, "none"),
        ({}, "none"),
    ],
)
def test_an_area_has_a_region_only_if_most_events_lie_in_it(weights, code):
    lon, lat = (np.array([PLACES[name][axis] for name in weights]) for axis in (0, 1))
    assert area_code(None, lon, lat, np.array(list(weights.values()))) == code


def test_every_state_is_matched_where_states_have_days_of_their_own():
    countries, towns = (
        {"AT", "AU", "BR", "CA", "CH", "DE", "ES", "GB", "IN", "MY", "PT", "US"},
        holidays._towns(),
    )
    states = {towns.division(town)._replace(county="") for town in range(len(towns.points))}
    assert countries <= {each.country for each in states}
    assert not [each for each in states if each.country in countries and "-" not in holidays._code_of(each)]


def test_our_own_names_lead_to_regions_of_the_library():
    for country, names in holidays._REGIONS.items():
        assert {name: holidays._regions(country).get(holidays._plain(name)) for name in names} == names


def test_regional_days_are_named_in_english_and_both_ends_count(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "de")
    first, last = date(2024, 5, 30), date(2024, 11, 1)
    unity = {date(2024, 10, 3): "German Unity Day"}
    assert holiday_names("DE-NW", first, last) == {first: "Corpus Christi", **unity, last: "All Saints' Day"}
    assert holiday_names("DE", first, last) == unity
    assert holiday_names("none", first, last) == {}


def test_a_range_may_cross_new_year_and_be_given_as_datetimes():
    found = holiday_names("IT", datetime(2020, 12, 26, 9), datetime(2021, 1, 1))
    assert list(found) == [date(2020, 12, 26), date(2021, 1, 1)]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (" de-nw ", "DE-NW"),
        ("NONE", "none"),
        ("it", "IT"),
        ("uk-scotland", "GB-SCT"),
        ("DE-Bavaria", "DE-BY"),
    ],
)
def test_the_setting_is_spelt_one_way_and_survives_saving(tmp_path, text, code):
    (tmp_path / "study.toml").write_text(Study.of(events="a.csv", holidays=text).to_toml(), encoding="utf-8")
    assert read_study(tmp_path / "study.toml").holidays == code


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("DE-NRW", "no region of DE.*NI, NW, RP"),
        ("VN-HN", "Write VN alone: its calendar has no regions"),
        ("Germany", "no country.*DE-NW, or none"),
        ("XX-NW", "no country"),
        ("", "no country"),
        (False, "or none"),
    ],
)
def test_a_wrong_setting_is_told_its_remedy(value, words):
    with pytest.raises(InputError, match=words):
        Study.of(events="a.csv", holidays=value)


def test_a_study_without_the_setting_loads_no_calendar():
    script = (
        "import sys, tloho_geo.cli; from tloho_geo.study import Study; Study.of(events='a.csv');"
        "print({'holidays', 'reverse_geocode', 'numpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
