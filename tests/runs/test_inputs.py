import pandas as pd

from tests.events.places.district import END, NAMES, START, readings, totals, zones
from tests.events.town import LAT, LON, STEP, town
from tloho_geo.runs.inputs import read_inputs
from tloho_geo.study import Study, read_study


def test_a_study_of_places_needs_no_roads_and_keeps_its_paths(tmp_path, empty_cache):
    zones().to_file(tmp_path / "zones.geojson")
    readings().to_csv(tmp_path / "counts.csv", index=False)
    (tmp_path / "study.toml").write_text('places = "zones.geojson"\nevents = "."\nplace_key = "ref"\n')
    study = read_study(tmp_path / "study.toml")
    network, events = read_inputs(study, None)
    assert list(network.labels) == NAMES and events.count([(START, END)])[0].tolist() == totals(readings())
    assert study.to_table()["places"] == str(tmp_path / "zones.geojson")


def test_docks_take_the_name_that_most_of_their_trips_give(empty_cache):
    docks = [(0, "Quay")] * 5 + [(0, "Quay (temporary)"), (2, "Market"), (2, "Market")]
    trips = pd.DataFrame(
        {"time": START, "start_station_name": name, "start_lat": LAT, "start_lon": LON + STEP * at}
        for at, name in docks
    )
    assert list(read_inputs(Study(network=town(), events=trips), None)[0].labels) == [
        "Quay",
        "",
        "Market",
        "",
    ]
    unnamed = trips.rename(columns={"start_station_name": "bike"})
    assert read_inputs(Study(network=town(), events=unnamed), None)[0].labels is None
