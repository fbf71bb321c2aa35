import threading

import numpy as np
import pandas as pd
import pytest

from tests.dashboard.driving import serving
from tests.views.town import as_result, hostile_town, town
from tloho_geo.dashboard import analyses
from tloho_geo.dashboard.listing import described
from tloho_geo.support.storage import cache_folder


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("TLOHO_GEO_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboard")
    (folder / "cache").mkdir()
    (folder / "cache/kernels").symlink_to(cache_folder("kernels"))
    return folder


@pytest.fixture(scope="session")
def served(folder):
    """`tloho-geo dashboard DIR`, on a run in which every name is hostile."""
    as_result(hostile_town()).save(folder / "run")
    with serving(folder, "tloho_geo", "dashboard", "run", "--no-browser", "--port") as url:
        yield url


@pytest.fixture
def events(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "events.csv"
    times = np.datetime64("2025-03-03T00:00") + rng.integers(0, 42 * 24 * 60, 8000)
    lon, lat = rng.uniform((10, 50), (10.003, 50.003), (len(times), 2)).T
    pd.DataFrame({"time": times, "lon": lon, "lat": lat}).to_csv(path, index=False)
    return str(path)


@pytest.fixture
def go(monkeypatch):
    """Any analysis ends, with a ready-made result, once this is set."""
    event = threading.Event()

    def slow(space, *_):
        event.wait(60)
        return space.add(lambda key, _: described(key, as_result(town())))

    monkeypatch.setattr(analyses, "analyse", slow)
    return event
