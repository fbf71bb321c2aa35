import subprocess
import sys

import pytest

from tloho_geo.errors import InputError
from tloho_geo.events import EventOptions


@pytest.mark.parametrize(
    "options",
    [
        {"at": "middle"},
        {"date_order": "ydm"},
        {"tz": "Mars/Olympus"},
        {"tz": "../x"},
        {"source_tz": "Europe"},
        {"crs": "EPSG:0"},
        {"crs": "EPSG:5703"},
        {"encoding": "hex"},
        {"encoding": "klingon"},
        {"where": ("THEFT",)},
        {"where": 3},
        {"x_col": "x"},
        {"point_col": "p", "x_col": "x", "y_col": "y"},
        {"x_col": "a", "y_col": "a"},
        {"time_col": 3},
        {"allow_outside": "yes"},
        {"distinct": 3},
        {"drop_point": "Leeds"},
        {"drop_point": ["440100,4474100"]},
        {"drop_time": "25:00"},
        {"drop_time": "2024-05-01"},
        {"max_count": 0},
        {"max_count": True},
    ],
    ids=str,
)
def test_a_mistake_names_its_flag(options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        EventOptions(**options)


def test_values_as_toml_and_forms_give_them():
    given = EventOptions(crs=27700, where=["a=b"], at="END", tz="")
    assert given == EventOptions(crs="27700", where=("a=b",), at="end")


def test_options_load_no_heavy_library():
    code = "import sys, tloho_geo.support.event_options as own; own.EventOptions(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "pandas", "pyarrow", "pyproj"} & set(loaded.split())
