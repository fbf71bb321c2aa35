"""Time zones: finding a city's, and moving stamps onto its clock."""

import numpy as np
import pandas as pd

from tloho_geo.support.arrays import Floats

_STEP = 900  # clocks change only on the quarter hour


def zone_at(lon: float, lat: float) -> str:
    import tzfpy

    return str(tzfpy.get_tz(float(lon), float(lat)) or "UTC")


def is_inhabited(lon: float, lat: float) -> bool:
    """Whether a position is on the earth, and neither on the open sea nor near a pole."""
    return abs(lon) <= 180 and -56 < lat < 72 and not zone_at(lon, lat).startswith(("Etc/", "Antarctica/"))


def _steps(seconds: Floats) -> tuple[pd.DatetimeIndex, np.ndarray]:
    codes, distinct = pd.factorize((seconds // _STEP).astype(np.int64))
    return pd.DatetimeIndex((distinct * _STEP).astype("datetime64[s]")), codes


def to_clock(seconds: Floats, zone: str) -> Floats:
    """From UTC to a zone's clock."""
    steps, codes = _steps(seconds)
    shifted = steps.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return np.asarray(seconds + (shifted - steps).total_seconds().to_numpy()[codes])


def to_utc(seconds: Floats, zone: str) -> Floats:
    """From a zone's clock to UTC: a repeated hour is taken as its first pass, a skipped one gives NaN."""
    steps, codes = _steps(seconds)
    placed = steps.tz_localize(zone, ambiguous=np.ones(len(steps), bool), nonexistent="NaT")
    return np.asarray(seconds + (placed.tz_convert(None) - steps).total_seconds().to_numpy()[codes])


def clock_notes(hourly: pd.Series, zone: str, *, converted: bool) -> list[str]:
    """What the hours with events say about changes of the clock, and about stamps that may be UTC."""
    hours = pd.DatetimeIndex(hourly.index)
    if not hours.hour.any():
        return []
    notes = []
    repeated = hours[hours.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna()]
    if len(repeated):
        notes.append(
            f"Clocks went back at {', '.join(repeated[:5].strftime('%Y-%m-%d %H:00'))}: "
            "that hour holds the events of both passes."
        )
    skipped = hours[hours.tz_localize(zone, ambiguous=np.ones(len(hours), bool), nonexistent="NaT").isna()]
    if len(skipped):
        notes.append(
            f"Some stamps fall in the hour that clocks skipped at {skipped[0]:%Y-%m-%d %H:00}, and were kept "
            "as written. If the stamps are UTC, set --source-tz UTC."
        )
    return notes + _rhythm_note(hourly, zone, converted=converted)


def _rhythm_note(hourly: pd.Series, zone: str, *, converted: bool) -> list[str]:
    """Cities are quietest before dawn. A lull that is out by the zone's offset betrays the wrong clock."""
    hours = pd.DatetimeIndex(hourly.index)
    by_hour = np.bincount(hours.hour, hourly.to_numpy(), 24)
    if by_hour.sum() < 1_000 or np.count_nonzero(by_hour) < 20 or len(hours) < 48:
        return []
    smooth = by_hour + np.roll(by_hour, 1) + np.roll(by_hour, -1)
    lull = int(smooth.argmin())
    midway = hours[len(hours) // 2].timestamp()
    offset = round((to_clock(np.array([midway]), zone)[0] - midway) / 3600)
    mended = (lull - offset if converted else lull + offset) % 24
    if 1 <= lull <= 6 or not 2 <= mended <= 5 or smooth.min() > 0.5 * smooth.mean():
        return []
    remedy = (
        "local times that are only labelled UTC, set --source-tz local"
        if converted
        else "UTC rather than local time, set --source-tz UTC"
    )
    return [f"The quietest time of day is about {lull:02}:00, which is unusual. If the stamps are {remedy}."]
