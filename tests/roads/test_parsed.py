import os
import subprocess
import sys

import pytest

from tests.roads.sketches import assert_same, table, whole_streets
from tloho_geo.roads import load, load_network, parsed


@pytest.fixture
def reads(monkeypatch):
    paths, read_file = [], load.read_file
    monkeypatch.setattr(load, "read_file", lambda path, **rest: paths.append(path) or read_file(path, **rest))
    return paths


@pytest.fixture
def roads(tmp_path):
    whole_streets().to_crs(25832).to_file(tmp_path / "a.shp", encoding="cp1252")
    (tmp_path / "a.cpg").unlink()
    return tmp_path / "a.shp"


def test_a_file_is_parsed_once_and_its_notes_are_told_again(roads, reads):
    first, second = [], []
    one = load_network(roads, progress=lambda stage, _: first.append(stage))
    other = load_network(roads, progress=lambda stage, _: second.append(stage))
    assert_same(one, other)
    assert (one.name, one.attribution) == (other.name, other.attribution)
    assert len(reads) == 1
    assert first == second and any("cp1252" in stage for stage in first)


def test_any_change_is_seen(roads, reads, monkeypatch):
    load_network(roads)
    names = roads.with_suffix(".dbf")
    times = names.stat().st_atime_ns, names.stat().st_mtime_ns
    names.write_bytes(names.read_bytes().replace(b"e 0", b"e 9"))
    os.utime(names, ns=times)
    assert "Straße 9" in load_network(roads).names
    load_network(roads, network_type="walk")
    monkeypatch.setattr(parsed, "_reader_version", lambda: "newer")
    load_network(roads)
    assert len(reads) == 4


def test_layers_are_kept_apart(tmp_path):
    whole_streets().to_file(tmp_path / "a.gpkg", layer="one")
    table([(0, 0), (90, 0)]).to_file(tmp_path / "a.gpkg", layer="two")
    assert [load_network(f"{tmp_path}/a.gpkg::{layer}").size for layer in ("one", "two")] == [9, 2]


def test_damage_only_costs_time(roads, empty_cache):
    network = load_network(roads)
    (entry,) = (empty_cache / "road-files").iterdir()
    whole = entry.read_bytes()
    for at in range(0, len(whole), len(whole) // 10):
        entry.write_bytes(whole[:at] + b"\xff" * 8 + whole[at + 8 :])
        assert_same(load_network(roads), network)


def test_a_cache_that_cannot_be_written_is_no_error(roads, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(parsed, "write_network", full)
    assert load_network(roads).size == 9


def test_the_cache_is_bounded(roads, reads, empty_cache, monkeypatch):
    monkeypatch.setattr(parsed, "MAX_BYTES", 1)
    for kind in ("drive", "walk", "walk"):
        load_network(roads, network_type=kind)
    assert len(reads) == 2 and len(list((empty_cache / "road-files").iterdir())) == 1


def test_a_cached_load_imports_nothing_slow(roads):
    load_network(roads)
    script = f"""
import sys
from tloho_geo.roads import load_network
assert load_network({str(roads)!r}).size == 9
print(*{{"osmnx", "geopandas", "networkx", "pyogrio", "pyproj", "pandas", "scipy"}} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, ""), done.stderr
