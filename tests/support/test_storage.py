import pytest

from tloho_geo.support.storage import atomic_file, cache_folder


def test_a_cache_that_cannot_be_made_falls_back_to_a_temporary_one(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("TLOHO_GEO_CACHE", str(tmp_path / "file" / "cache"))
    folder = cache_folder("kernels")
    (folder / "probe").write_text("ok")
    assert tmp_path not in folder.parents and cache_folder("kernels") == folder


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_file(path) as draft:
        draft.write_text("ne")
        raise KeyboardInterrupt
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, "old")]
