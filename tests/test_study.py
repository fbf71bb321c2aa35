from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from tloho_geo import InputError
from tloho_geo.study import Study, parse_time, read_study

BASIC = 'network = "Leeds, UK"\nevents = "trips/*.csv"\nstart = "2024-05-26 12:00"\nend = 2024-05-27\n'


def read(folder, text, encoding="utf-8", **overrides):
    (folder / "study.toml").write_bytes(text.encode(encoding))
    return read_study(folder / "study.toml", **overrides)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_start_from_the_file_and_places_stay_places(tmp_path, encoding):
    study = read(tmp_path, BASIC + 'min-effect = "0.4"\ntz = "Europe/London"', encoding, weeks=5)
    assert (study.network, study.events) == ("Leeds, UK", (str(tmp_path / "trips/*.csv"),))
    assert (study.start, study.end) == (datetime(2024, 5, 26, 12), datetime(2024, 5, 27))
    assert (study.weeks, study.min_effect, study.reading.tz) == (5, 0.4, "Europe/London")
    assert read(tmp_path, BASIC.replace("Leeds, UK", "a.gpkg::b")).network == str(tmp_path / "a.gpkg::b")


def test_every_setting_survives_saving(tmp_path):
    study = read(tmp_path, BASIC).changed(
        title='Ünï "x"\n',
        exclude="2024-05-01..2024-05-03,2024-06-01",
        c="auto",
        docks=False,
        where=["a=b"],
        seed=7,
        distinct="rows",
        drop_point="-1.5,53.8",
        drop_time=["00:00", "2024-05-01 09:00"],
        max_count=50,
        prior="horseshoe+",
        partition="vi",
    )
    assert len(study.exclude) == 4 and study.exclude[1] == date(2024, 5, 2)
    (tmp_path / "elsewhere").mkdir()
    assert read(tmp_path / "elsewhere", study.to_toml()).settings() == study.settings()


def test_inputs_given_in_python_must_be_supplied_again(tmp_path):
    saved = Study.of(network=object(), events="a.csv").to_toml()
    with pytest.raises(InputError, match="--network"):
        read(tmp_path, saved).require_inputs()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("weks = 3", "Did you mean 'weeks'"),
        ("weeks = 2.5", "whole number"),
        ("level = 90", "from 0.5 to 0.999"),
        ("min_effect = 25", "write 0.25"),
        ("c = nan", "--c must be a number"),
        ('signal = "log"', "auto, logdiff, counts, paper"),
        ('prior = "lasso"', r"horseshoe, horseshoe\+"),
        ('partition = "mode"', "dahl, vi"),
        ('past_only = "perhaps"', "true or false"),
        ('exclude = ["01/02/2024"]', "not a date"),
        ("title = Leeds", "not a valid study file"),
        ("format_version = 99", "Upgrade"),
        ('covariates = "a.csv"', "bscc only"),
    ],
)
def test_mistakes_are_named(tmp_path, line, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, BASIC + line)


@pytest.mark.parametrize("text", ["2024-05-06", "2024/5/6 0:00", " 2024-05-06T00:00:00 ", "2024-05-05 24:00"])
def test_times_as_people_type_them(text):
    assert parse_time("--start", text) == datetime(2024, 5, 6)


def test_pasted_spaces_and_old_line_ends(tmp_path):
    assert read(tmp_path, (BASIC + "weeks\xa0=\xa05\n").replace("\n", "\r")).weeks == 5


def test_numpy_pandas_and_standard_library_values(tmp_path):
    days, zone = pd.date_range("2024-05-01", periods=2), ZoneInfo("Europe/Oslo")
    study = Study.of(events=iter([tmp_path]), exclude=days, past_only=np.True_, tz=zone, weeks=np.int64(5))
    assert (study.events, study.past_only, study.reading.tz, study.weeks) == (
        (tmp_path,),
        True,
        "Europe/Oslo",
        5,
    )
    assert study.exclude == (date(2024, 5, 1), date(2024, 5, 2))


def test_a_window_must_run_forwards():
    with pytest.raises(InputError, match="must come after"):
        Study.of(events="a.csv", start="2024-05-06", end="2024-05-06")
