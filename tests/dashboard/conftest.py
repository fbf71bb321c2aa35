import pytest

from tests.dashboard.driving import serving
from tests.views.town import as_result, hostile_town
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
