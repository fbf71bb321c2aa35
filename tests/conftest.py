import os
from pathlib import Path

import pytest

pytest_plugins = ["tests.browser"]

SHARED = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def real_data():
    """The folder of real data, which is not part of the repository."""
    folder = Path(os.environ.get("TLOHO_GEO_DATA", SHARED))
    if not (folder / "manhattan").is_dir():
        pytest.skip("real data is absent: see data/README.md, and set TLOHO_GEO_DATA")
    return folder


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    """A cache folder of this test's own."""
    monkeypatch.setenv("TLOHO_GEO_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"
