import tloho_geo
from tests import town
from tests.runs.scan import week
from tloho_geo.support.storage import cache_folder


def test_scans_and_comparisons_keep_their_paths_from_any_directory(tmp_path, monkeypatch):
    names = [path.name for path in town.write(tmp_path)]
    monkeypatch.setenv("TLOHO_GEO_CACHE", str(cache_folder("kernels").parent))  # it would move with home
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    options = week.QUICK | {"progress": None}
    scanned = tloho_geo.scan(*names, week.DAY, week.DAY, hours="12-18", out="~/first", **options)
    compared = tloho_geo.compare(*names, town.START, town.END, methods="tloho", **options)
    monkeypatch.chdir(tmp_path / "home" / "first")
    for name, saved in (("scan", scanned), ("compare", compared)):
        assert saved.save(f"~/{name}") == tmp_path / "home" / name / "report.html"
        assert tloho_geo.load(f"~/{name}").study.events == (str(tmp_path / "events.csv"),)
