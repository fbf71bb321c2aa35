import importlib
import subprocess
import sys

import pytest

from tloho_geo._moved import MOVED


@pytest.fixture(autouse=True)
def as_if_never_imported(monkeypatch):
    for name in list(sys.modules):
        if f"{name}.".startswith(tuple(f"tloho_geo.{old}." for old in MOVED)):
            monkeypatch.delitem(sys.modules, name)


@pytest.mark.parametrize(("old", "new"), [*MOVED.items(), ("views.dashboard.shell", "dashboard.shell")])
def test_an_old_path_gives_the_same_module_and_names_the_new_one(old, new):
    with pytest.warns(DeprecationWarning) as warned:
        __import__(f"tloho_geo.{old}")
    assert f"tloho_geo.{old} has moved to tloho_geo.{new}." in [str(each.message) for each in warned]
    module = sys.modules[f"tloho_geo.{old}"]
    assert module is sys.modules[f"tloho_geo.{new}"] and module.__spec__.name == f"tloho_geo.{new}"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("name", ["results", "views.dashboard.nothing", "flags.nothing"])
def test_what_never_existed_is_still_not_found(name):
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module(f"tloho_geo.{name}")


def test_the_warning_points_at_the_users_line_and_loads_nothing_else():
    program = "import sys\nfrom tloho_geo.flags import with_flags\nsys.exit('numpy' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0
    assert done.stderr.startswith("<string>:2: DeprecationWarning: tloho_geo.flags has moved to")
