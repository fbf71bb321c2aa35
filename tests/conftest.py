import os
import signal
from fnmatch import fnmatch
from pathlib import Path

import pytest

pytest_plugins = ["tests.browser", "tests.compile_once"]

TESTS = Path(__file__).parent
SHARED = Path(__file__).parents[2] / "shared" / "data"

# What `make quick` leaves out. Paths are below tests/.
SLOW_FIXTURES = {"browser", "real_data"}
SLOW_FILES = (
    "test_install.py",
    "test_pipelines.py",
    "*/test_*in_browser.py",
    # Exact checks of the samplers, and the second opinions, each of which compiles kernels of its own.
    "*/test_*enumeration*.py",
    "*/test_*calibration*.py",
    "models/bayes_msg/*",
    "models/bscc/*",
    "models/fused_*/*",
    "models/linear/*",
    "models/regression/*",
    "models/test_fit.py",
    "*/test_*compare*.py",
    # Whole analyses by the dozen, or in processes of their own.
    "cli/test_scan_command.py",
    "cli/test_nightly.py",
    "runs/changes/*",
    "runs/discover/*",
    "runs/test_places.py",
    "runs/scan/test_cluster.py",
    "runs/scan/test_resuming.py",
    "runs/scan/test_scan.py",
    "events/test_limits.py",
)
SLOW_TESTS = (
    "release/*::test_compare_writes_*",
    "release/*::test_what_the_regression_returns",
    "release/*::test_what_the_other_models_return",
    "dashboard/test_guards.py::test_no_address_is_looked_up_*",
    "runs/test_folder.py::test_a_kill_*",
    "runs/test_detect.py::test_every_signal_and_method_*",
)


def pytest_configure():
    # A shell's background job ignores SIGINT, and so would every process that a test starts and interrupts.
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def is_slow_file(path):
    return path.is_relative_to(TESTS) and any(
        fnmatch(path.relative_to(TESTS).as_posix(), pattern) for pattern in SLOW_FILES
    )


def pytest_ignore_collect(collection_path, config):
    """Some slow files take seconds just to import."""
    return (config.option.markexpr == "not slow" and is_slow_file(collection_path)) or None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # The models compile the kernels that the servers and commands of later tests would each compile again.
    items.sort(key=lambda item: not item.nodeid.startswith(("tests/models/", "tests/test_install.py")))
    for item in items:
        named = any(fnmatch(item.nodeid, f"tests/{pattern}") for pattern in SLOW_TESTS)
        if named or is_slow_file(item.path) or SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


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
