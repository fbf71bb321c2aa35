"""Data too long for one frame."""

from types import SimpleNamespace

import pytest

from benchmarks.discover import cities
from tloho_geo import discover
from tloho_geo.baseline import baselines, frames

DAYS = ["2025-02-12", "2025-11-05"]


@pytest.fixture
def run(monkeypatch):
    """The briefing of a year in several frames, and how many fits it took."""
    case, fits, fit = cities.stations(1), [], baselines.fit_baseline
    events = case.events.copy()
    events.loc[(events["station"] == "S3") & events["date"].astype(str).isin(DAYS), "entries"] *= 9
    monkeypatch.setattr(frames, "_MOST_WEEKS", 30)
    monkeypatch.setattr(baselines, "fit_baseline", lambda *given: fits.append(1) or fit(*given))

    def briefing_and_fits():
        fits.clear()
        found = discover(events=events, places=case.places, workers=1, chains=2, draws=100, max_sweeps=1)
        return found.briefing, len(fits)

    return briefing_and_fits


def test_each_frame_is_fitted_once_and_one_that_cannot_be_kept_again(run, monkeypatch, tmp_path):
    kept, once = run()
    assert sorted(str(each)[:10] for each in kept["start"]) == DAYS
    monkeypatch.setattr(baselines.Baselines, "_shelf", SimpleNamespace(name=tmp_path / "no such folder"))
    again, twice = run()
    assert again.equals(kept) and twice == 2 * once > 2
