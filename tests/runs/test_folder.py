import errno
import json
import multiprocessing
import os
import sys
from functools import partial
from pathlib import Path
from types import ModuleType

import pytest

from tloho_geo import InputError
from tloho_geo.runs.folder.writing import check_folder, read_summary, write_folder


@pytest.fixture(autouse=True)
def plain_main(monkeypatch):
    """A spawned child runs __main__ again, and Streamlit's tests leave a page there."""
    monkeypatch.setitem(sys.modules, "__main__", ModuleType("__main__"))


def save(folder, text, kind="detect", **files):
    write_folder(folder, kind, {"text": text}, {"a.txt": text, "b.txt": text} | files)


def contents(folder):
    return {read_summary(folder)["text"], (folder / "a.txt").read_text(), (folder / "b.txt").read_text()}


def test_saving_again_replaces_our_files_and_leaves_others(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    save(tmp_path, "old", extra="stale")
    save(tmp_path, "new")
    assert contents(tmp_path) == {"new"}
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.txt", "b.txt", "notes.txt", "summary.json"]


@pytest.mark.parametrize("name", ["a.txt", "summary.json"])
def test_a_file_that_is_not_ours_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text('{"mine": 1}')
    with pytest.raises(InputError, match="would be overwritten"):
        save(tmp_path, "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, '{"mine": 1}')]


def test_a_file_or_another_kind_of_results_is_refused(tmp_path):
    save(tmp_path, "old", kind="scan")
    with pytest.raises(InputError, match="results of 'scan'"):
        save(tmp_path, "new")
    with pytest.raises(InputError, match="is a file"):
        save(tmp_path / "a.txt" / "below", "new")


def test_a_full_disk_leaves_the_earlier_results(tmp_path):
    def fill(path):
        path.write_text("hal")
        raise OSError(errno.ENOSPC, "No space left on device")

    save(tmp_path, "old")
    with pytest.raises(InputError, match="No space left"):
        save(tmp_path, "new", big=fill)
    assert contents(tmp_path) == {"old"}
    assert len(list(tmp_path.iterdir())) == 3


def lock(set_attribute, locked):
    """As Windows does while Excel has the file open."""

    def unless_locked(real, *paths, **options):
        if str(locked) in map(str, paths):
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(*paths, **options)

    for name in ("rename", "replace", "unlink"):
        set_attribute(os, name, partial(unless_locked, getattr(os, name)))


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["a.txt", "b.txt", "summary.json"])
def test_a_locked_file_is_named_and_the_folder_stays_as_it_was(tmp_path, monkeypatch, name):
    save(tmp_path, "old", extra="stale")
    before = snapshot(tmp_path)
    with monkeypatch.context() as patch:
        lock(patch.setattr, tmp_path / name)
        with pytest.raises(InputError, match=f"{name} cannot be replaced.*Close it"):
            save(tmp_path, "new", added="new")
        assert snapshot(tmp_path) == before
        assert contents(tmp_path) == {"old"}
    save(tmp_path, "new", added="new")
    assert contents(tmp_path) == {"new"}


def test_a_locked_file_is_refused_before_the_work(tmp_path, monkeypatch):
    def open_unless_locked(path, mode="r", *args, real=Path.open, **options):
        if path.name == "b.txt" and "+" in mode:
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(path, mode, *args, **options)

    save(tmp_path, "old")
    monkeypatch.setattr(Path, "open", open_unless_locked)
    with pytest.raises(InputError, match=r"b\.txt cannot be replaced"):
        check_folder(tmp_path, "detect", ["a.txt", "b.txt"])


def test_a_locked_file_that_is_no_longer_needed_is_named(tmp_path, monkeypatch):
    save(tmp_path, "old", extra="stale")
    lock(monkeypatch.setattr, tmp_path / "extra")
    with pytest.raises(InputError, match=r"were saved.*extra"):
        save(tmp_path, "new")
    assert contents(tmp_path) == {"new"}


def test_a_kill_at_any_step_of_going_back_leaves_whole_results(tmp_path, monkeypatch):
    save(tmp_path, "old")
    before, exits = snapshot(tmp_path), []
    lock(monkeypatch.setattr, tmp_path / "b.txt")
    while 0 not in exits:
        child = multiprocessing.get_context("spawn").Process(target=die_locked, args=(tmp_path, len(exits)))
        child.start()
        child.join()
        exits.append(child.exitcode)
        assert child.exitcode in (0, 9)
        assert contents(tmp_path) == {"old"}
        assert {path.name: path.read_bytes() for path in tmp_path.glob("[!.]*")} == before
    assert len(exits) > 5


def die_locked(folder, step):
    lock(setattr, folder / "b.txt")
    with pytest.raises(InputError, match="Close it"):
        die_at(folder, 4 + step, added="new")


def die_at(folder, step, **files):
    calls = iter(range(100))
    for name in ("fsync", "rename", "replace"):
        real = getattr(os, name)
        setattr(os, name, lambda *args, real=real: os._exit(9) if next(calls) == step else real(*args))
    save(folder, "new", **files)


def test_a_kill_at_any_step_leaves_whole_results(tmp_path):
    outcomes = []
    for step in range(8):
        save(tmp_path, "old")
        child = multiprocessing.get_context("spawn").Process(target=die_at, args=(tmp_path, step))
        child.start()
        child.join()
        outcomes.append((child.exitcode, *contents(tmp_path)))
    assert outcomes == [(9, "old")] * 4 + [(9, "new")] * 3 + [(0, "new")]


def test_a_newer_format_is_refused_by_name(tmp_path):
    save(tmp_path, "old")
    (tmp_path / "summary.json").write_text(json.dumps(read_summary(tmp_path) | {"format_version": 99}))
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        read_summary(tmp_path)


def test_format_3_is_written_and_format_1_still_read(tmp_path):
    save(tmp_path, "old")
    assert read_summary(tmp_path)["format_version"] == 3
    (tmp_path / "summary.json").write_text(json.dumps(read_summary(tmp_path) | {"format_version": 1}))
    assert contents(tmp_path) == {"old"}
