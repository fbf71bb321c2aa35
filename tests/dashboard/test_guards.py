import json
import socket
import subprocess
import sys
import threading
import tomllib
from datetime import date, datetime, time
from pathlib import Path

import pandas as pd
import pytest
from streamlit import config

from tests.views import several
from tests.views.town import as_result, town
from tloho_geo.dashboard import analyses
from tloho_geo.dashboard.access import is_private
from tloho_geo.dashboard.analyses import Run
from tloho_geo.dashboard.jobs import Job
from tloho_geo.dashboard.launch import SETTINGS, _variable, launch
from tloho_geo.dashboard.widgets import advised, in_page_words
from tloho_geo.dashboard.window import window_of
from tloho_geo.dashboard.workspace import Entry, Workspace
from tloho_geo.errors import InputError
from tloho_geo.runs.compare.result import Compared
from tloho_geo.support.progress import silent

CHECKOUT = Path(__file__).parents[2]


def test_both_ways_of_starting_have_the_same_private_settings():
    tables = tomllib.loads((CHECKOUT / ".streamlit" / "config.toml").read_text())
    assert pd.json_normalize(tables).iloc[0].to_dict() == SETTINGS
    assert SETTINGS["server.address"] == "127.0.0.1" and SETTINGS["browser.gatherUsageStats"] is False


def test_streamlit_reads_every_setting_from_the_variable_that_it_is_given_in():
    options = config.get_config_options()
    assert [_variable(name) for name in SETTINGS] == [options[name].env_var for name in SETTINGS]


@pytest.mark.parametrize(
    ("address", "headers", "private"),
    [
        ("127.0.0.1", {"Host": "127.0.0.1:8501"}, True),
        ("localhost", {"host": "localhost:8501"}, True),
        ("::1", {"Host": "[::1]:8501"}, True),
        ("0.0.0.0", {"Host": "localhost:8501"}, False),
        (None, {"Host": "localhost:8501"}, False),
        ("127.0.0.1", {"Host": "maps.example:8501"}, False),
        ("127.0.0.1", {"Host": "localhost", "X-Forwarded-For": "192.0.2.1"}, False),
        ("127.0.0.1", {"Host": "["}, False),
        ("127.0.0.1", {}, False),
    ],
)
def test_paths_are_only_for_somebody_at_the_server(address, headers, private):
    assert is_private(address, headers) is private


def test_no_address_is_looked_up_and_no_upload_can_point_at_another_file(tmp_path):
    line = {"type": "LineString", "coordinates": [[10, 50], [10.001, 50]]}
    (tmp_path / "private.geojson").write_text(
        json.dumps({"type": "Feature", "properties": {}, "geometry": line})
    )
    (tmp_path / "upload").write_text(
        '<OGRVRTDataSource><OGRVRTLayer name="private"><SrcDataSource>private.geojson</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    code = """
import socket, pytest
from tloho_geo.dashboard import launch, shell
from streamlit.web.server import server_util
tried = []
def refuse(*arguments, **_):
    tried.append(arguments)
    raise OSError
socket.getaddrinfo = socket.socket.connect = refuse
launch.confine()
assert not server_util.is_url_from_allowed_origins("http://other.example") and not tried
import pyogrio
assert len(pyogrio.read_dataframe("private.geojson")) == 1 and "GDALG" not in pyogrio.list_drivers()
pytest.raises(pyogrio.errors.DataSourceError, pyogrio.read_dataframe, "upload")
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_a_wrong_folder_or_a_busy_port_is_told_before_starting(tmp_path):
    with pytest.raises(InputError, match="no readable summary"):
        launch(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as busy, pytest.raises(InputError, match="--port"):
        launch(None, port=busy.getsockname()[1])


def test_a_job_ends_in_a_value_or_in_plain_words():
    def fail(error):
        raise error

    jobs = [Job(lambda _: 7), Job(lambda _: fail(InputError("No."))), Job(lambda _: fail(KeyError("secret")))]
    assert all(job.wait(30) for job in jobs)
    assert (jobs[0].value, jobs[1].error) == (7, "No.")
    assert "KeyError" in jobs[2].error and "secret" not in jobs[2].error


def test_a_cancelled_job_stops_at_its_next_report():
    go = threading.Event()
    job = Job(lambda progress: (go.wait(), progress("Working", 0.5), "finished"))
    job.cancel()
    go.set()
    assert job.wait(30) and job.value is None


@pytest.mark.parametrize("trusted", [True, False])
def test_a_comparison_keeps_its_covariates_unless_it_was_uploaded(trusted, monkeypatch):
    def refuse(network, events, counts, study, *_):
        raise InputError(f"{study.covariates} {study.ask}")

    monkeypatch.setattr(analyses, "compare_counts", refuse)
    result = as_result(town(), method="bscc", covariates="private.csv", ask="private.gpkg")
    # As a saved comparison opens: on its first method, which has no covariates of its own.
    compared = Compared(result.study, several.opinions(town()))
    run, first = Run(Entry(id="", trusted=trusted), compared), compared.results["tloho"]
    with pytest.raises(InputError) as given:
        analyses.compare(Workspace.of("guest"), run, first, ["bscc"], silent)
    assert str(given.value) == ("private.csv ()" if trusted else "None ()")


def test_messages_name_fields_instead_of_flags():
    assert (
        in_page_words("Set --date-order dmy, not a--tz or --odd.")
        == "Set “Date order: dmy”, not a--tz or --odd."
    )
    assert in_page_words("--draws, --max-sweeps, --source-tz").count("“") == 3


@pytest.mark.parametrize(
    ("message", "remedies"),
    [
        ("--distinct 'Case no.' counts each incident once.", [("distinct", "Case no.")]),
        ("--distinct case_id counts each incident once.", [("distinct", "case_id")]),
        (
            "--distinct rows counts them, and --distinct time-place all.",
            [("distinct", "rows"), ("distinct", "time-place")],
        ),
        ("--drop-point -1.540000,53.796000 leaves them out.", [("drop-point", "-1.540000,53.796000")]),
        ('--drop-time "2017-09-15 09:00" leaves them out.', [("drop-time", "2017-09-15 09:00")]),
        ("or leave them out with --drop-time 00:00.", [("drop-time", "00:00")]),
        ("--max-count 9998 leaves it out.", [("max-count", "9998")]),
        ("3 rows left out by --distinct are on another date. --max-count must be a whole number.", []),
    ],
)
def test_a_warnings_remedies_are_fields_with_values(message, remedies):
    worded = in_page_words(message)
    assert advised(message) == remedies and "--" not in worded
    assert all(f": {value}”" in worded for _, value in remedies)


@pytest.mark.parametrize(
    ("start", "end", "days", "ends"),
    [(12, 18, 1, (1, 18)), (0, 0, 1, (2, 0)), (22, 2, 1, (2, 2)), (0, 0, 7, (8, 0))],
)
def test_a_window_may_run_past_midnight(start, end, days, ends):
    window = window_of(date(2025, 6, 1), time(start), time(end), days)
    assert window == (datetime(2025, 6, 1, start), datetime(2025, 6, *ends))
