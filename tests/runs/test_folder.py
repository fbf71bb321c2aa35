import errno
import json
import multiprocessing
import os

import pytest

from tloho_geo import InputError
from tloho_geo.runs.folder.writing import read_summary, write_folder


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


def die_at(folder, step):
    calls = iter(range(100))
    for name in ("fsync", "rename", "replace"):
        real = getattr(os, name)
        setattr(os, name, lambda *args, real=real: os._exit(9) if next(calls) == step else real(*args))
    save(folder, "new")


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
