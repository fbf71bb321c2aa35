"""The real sets as plain tables, each read by a few lines of its own."""

import glob
from collections.abc import Callable
from fnmatch import fnmatch
from pathlib import Path

import pandas as pd
import pyproj

from benchmarks.results import Results


def read_input(results: Results) -> pd.DataFrame | None:
    """The events that the folder's study names. None if they are of no set that is known here."""
    patterns = (str(results.path / each) for each in results.study.get("events", ()))
    paths = [Path(each) for pattern in patterns for each in sorted(glob.glob(pattern))]  # noqa: PTH207
    for pattern, reader in _READERS.items():
        if paths and all(fnmatch(f"{each.parent.name}/{each.name}", pattern) for each in paths):
            return pd.concat(map(reader, paths), ignore_index=True)
    return None


def _points(time: pd.Series, lon: pd.Series, lat: pd.Series) -> pd.DataFrame:
    lon, lat = (pd.to_numeric(each, errors="coerce") for each in (lon, lat))
    return pd.DataFrame({"time": time, "lon": lon, "lat": lat})


def _readings(rows: pd.DataFrame, time: str, place: str, count: str) -> pd.DataFrame:
    return pd.DataFrame({"time": pd.to_datetime(rows[time]), "place": rows[place], "count": rows[count]})


def _houston(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path, dtype=str).drop_duplicates("CASE NUMBER")
    points = _points(pd.to_datetime(rows["SR CREATE DATE"]), rows["LONGITUDE"], rows["LATITUDE"])
    return points.assign(place=rows["NEIGHBORHOOD"])


def _italy(path: Path) -> pd.DataFrame:
    return _readings(
        pd.read_csv(path, dtype={"codice_provincia": str}), "date", "codice_provincia", "new_cases"
    )


def _muenster(path: Path) -> pd.DataFrame:
    return _readings(pd.read_csv(path), "Datetime", "station_id", "count")


def _chicago(path: Path) -> pd.DataFrame:
    return _readings(pd.read_csv(path), "date", "station_id", "rides")


def _zones(path: Path) -> pd.DataFrame:
    return _readings(pd.read_parquet(path), "pickup_hour", "LocationID", "pickups")


def _manhattan(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path)
    return _points(pd.to_datetime(rows["Date/Time"], format="%m/%d/%Y %H:%M:%S"), rows["Lon"], rows["Lat"])


def _edinburgh(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path)
    time = pd.to_datetime(rows["started_at"], format="ISO8601").dt.tz_convert("Europe/London")
    points = _points(
        time.dt.tz_localize(None), rows["start_station_longitude"], rows["start_station_latitude"]
    )
    return points.assign(dock=rows["start_station_name"])


def _stlouis(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path)
    to_degrees = pyproj.Transformer.from_crs("ESRI:102696", 4326, always_xy=True)
    lon, lat = map(pd.Series, to_degrees.transform(rows["XCoord"], rows["YCoord"]))
    time = pd.to_datetime(rows["DateOccur"], format="%m/%d/%Y %H:%M")
    return _points(time, lon, lat).assign(count=rows["Count"])


_READERS: dict[str, Callable[[Path], pd.DataFrame]] = {
    "houston/floods.csv.gz": _houston,
    "italy/new_cases.csv.gz": _italy,
    "muenster/counts_*": _muenster,
    "chicago_*/rides*": _chicago,
    "manhattan_zones/yellow_*": _zones,
    "manhattan/uber-*": _manhattan,
    "edinburgh/trips_*": _edinburgh,
    "stlouis/crimes_*": _stlouis,
}
