import os
from pathlib import Path

import pytest

from tloho_geo.dashboard.workspace import Entry, Workspace
from tloho_geo.errors import InputError


def test_uploads_stay_in_the_workspace_and_never_replace_each_other():
    space = Workspace.of(None)
    names = ["../up.csv", "C:\\x\\up.csv", "/up.csv", "..", "a\0b.csv", "é" * 300 + ".csv"]
    paths = list(map(Path, space.store((name, name.encode()) for name in names)))
    assert {path.parent.parent for path in paths} == {space.inputs} and paths[-1].suffix == ".csv"
    assert [path.read_bytes().decode() for path in paths] == names
    written = paths[0].stat().st_mtime_ns
    assert Path(*space.store([("up.csv", b"../up.csv")])).stat().st_mtime_ns == written
    shapes, table = map(Path, space.store([("a.shp", b"1"), ("a.dbf", b"2")]))
    assert shapes.parent == table.parent


def test_an_upload_lasts_as_long_as_something_needs_it(tmp_path):
    space, typed = Workspace.of(None), tmp_path / "typed.csv"
    typed.touch()
    shared, single, listed, stray = space.store((f"{k}.csv", b"x") for k in range(4))
    first = space.add(lambda key, _: Entry(id=key, inputs=[shared, single, listed, str(typed)]))
    second = space.add(lambda key, _: Entry(id=key, inputs=[shared]))
    space.delete(first, spare=[listed])
    assert [Path(each).exists() for each in (shared, single, listed, typed)] == [True, False, True, True]
    for old in (Path(shared).parent, Path(stray).parent, space.results(second).parent):
        os.utime(old, (0, 0))
    space.tidy()
    assert [Path(each).exists() for each in (shared, stray, listed)] == [True, False, True]
    assert Workspace.of(None).entries() == [second]


def test_no_id_leads_into_another_workspace():
    own, guest = Workspace.of(None), Workspace.of("secret")
    entry = own.add(lambda key, _: Entry(id=key))
    guest.add(lambda key, _: Entry(id=key))
    assert guest.entry(entry.id) is guest.entry(f"../../../own/runs/{entry.id}") is None
    assert "secret" not in str(guest.folder)


def test_a_workspace_that_cannot_be_written_says_how_to_move_it(home):
    home.touch()
    with pytest.raises(InputError, match="TLOHO_GEO_HOME"):
        Workspace.of(None).store([("a.csv", b"")])
