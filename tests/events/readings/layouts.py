"""One set of simulated counts, written in each layout that agencies publish."""

from itertools import pairwise

import numpy as np
import pandas as pd

from tloho_geo.events import EventOptions, load_places, snap_events

IDS = [f"K{number}" for number in range(301, 307)]
NAMES = ["Ash Row", "Bell Yard", "Cloth Hall", "Dock Gate", "Eel Brook", "Fen Road"]
PLACES = pd.DataFrame(
    {"code": IDS, "name": NAMES, "lon": 4.9 + np.arange(6) % 3 / 100, "lat": 52.36 + np.arange(6) // 3 / 100}
)
HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)


def simulated(freq="D", periods=42, mean=60, seed=0, first="2024-04-15"):
    """Times down and places across."""
    times = pd.date_range(first, periods=periods, freq=freq, name="time")
    counts = np.random.default_rng(seed).poisson(mean * np.linspace(0.7, 1.4, 6), (periods, 6))
    return pd.DataFrame(counts, times, pd.Index(IDS, name="code"))


def long(counts, name="count"):
    return counts.stack().rename(name).reset_index()


def snapped(table, places=PLACES, **settings):
    options = EventOptions(**settings)
    return snap_events(table, load_places(places, table, options), options)


def read_back(found, like):
    """In the shape of `like`."""
    edges = pd.date_range(like.index[0], periods=len(like) + 1, freq=like.index.freq)
    return found.count(list(pairwise(edges)))


def _hours(counts, shift=0):
    rows = long(counts)
    since = rows.pop("time") - shift * HOUR
    return rows.assign(date=since.dt.strftime("%Y-%m-%d"), hour=since.dt.hour + shift)


def _hour_columns(counts, title, shift=0):
    table = _hours(counts, shift).pivot_table("count", ["code", "date"], "hour").astype("Int64")
    return table.rename(columns=title).reset_index()


def _date_columns(counts, title):
    return counts.T.rename(columns=title).reset_index()


def _split(counts, kinds):
    rows = long(counts)
    shares = np.random.default_rng(1).multinomial(rows["count"], np.full(len(kinds), 1 / len(kinds)))
    return pd.concat([rows[["time", "code"]], pd.DataFrame(shares, columns=kinds)], axis=1)


def _parts(counts, column, kinds):
    return _split(counts, kinds).melt(["time", "code"], var_name=column, value_name="count")


def _matrix(counts, total=False):
    table = _split(counts, IDS).rename(columns={"code": "origin"})
    return table.assign(Total=table[IDS].sum(axis=1)) if total else table


def _meters(counts, start=0, full=None):
    """Read at the start of each period, and once more at the end."""
    totals = pd.concat([0 * counts[:1], counts.cumsum()]) + start
    totals.index = pd.date_range(counts.index[0], periods=len(totals), freq=counts.index.freq, name="time")
    rows = long(totals % full if full else totals, "entries")
    return rows.assign(read_at=rows.pop("time").dt.strftime("%Y-%m-%d %H:%M"))


def _devices(counts):
    split = _split(counts, ["A", "B", "C"]).set_index(["time", "code"])
    meters = (split[name].unstack().asfreq(counts.index.freq) for name in "ABC")
    return pd.concat(_meters(each, 10**6 * k + 17).assign(scp=f"00-0{k}") for k, each in enumerate(meters))


def _to_date(counts):
    """Each date's total includes that date."""
    return pd.concat([(0 * counts[:1]).shift(-1, "D"), counts.cumsum()]).rename_axis("date") + 40


def _both(counts):
    rows = pd.concat([_parts(counts, "way", ["north", "south"]), long(counts).assign(way="both")])
    return rows.sort_values(["time", "code"])


def _weeks(counts, **columns):
    rows = long(counts)
    time = rows.pop("time")
    return rows.assign(**{name: write(time) for name, write in columns.items()})


HOURLY = {
    "rows": long,
    "date and hour": _hours,
    "service hours": lambda counts: _hours(counts, 4),
    "service clocks": lambda counts: _hours(counts, 4).assign(
        hour=lambda rows: rows.hour.astype(str) + ":00"
    ),
    "service day in order": lambda counts: _hours(counts, 4).assign(hour=lambda rows: rows.hour % 24),
    "hour ending": lambda counts: _hours(counts).assign(hour_ending=lambda rows: rows.pop("hour") + 1),
    "hours from 1": lambda counts: _hours(counts).assign(hour=lambda rows: rows.hour + 1),
    "interval end": lambda counts: long(counts).assign(interval_end=lambda rows: rows.pop("time") + HOUR),
    "bands across": lambda counts: _hour_columns(counts, lambda h: f"{h:02}:00-{(h + 1) % 24:02}:00"),
    "clocks across": lambda counts: _hour_columns(counts, lambda h: f"{(h - 1) % 12 + 1}{'ap'[h // 12]}m"),
    "bands with one meridiem": lambda counts: _hour_columns(
        counts, lambda h: f"{(h - 1) % 12 + 1}:00-{h % 12 + 1}:00{'AP'[(h + 1) // 12 % 2]}M"
    ),
    "Korean bands": lambda counts: _hour_columns(counts, lambda h: f"{h:02}시-{h + 1:02}시"),
    "a word before the hour": lambda counts: _hour_columns(counts, lambda h: f"HOR{h + 1}"),
    "the last second": lambda counts: long(counts).assign(time=lambda rows: rows.time + HOUR * (3599 / 3600)),
    "endings across": lambda counts: _hour_columns(counts, lambda h: f"HE{h + 1}"),
    "service day across": lambda counts: _hour_columns(counts, lambda h: f"{h % 24:02}00-{h % 24:02}59", 4),
    "late hours across": lambda counts: _hour_columns(counts, lambda h: f"{h}:00", 4),
    "places across": lambda counts: counts.reset_index(),
    "meters": _meters,
    "devices": _devices,
}
DAILY = {
    "rows": long,
    "names": lambda counts: long(counts).assign(
        code=lambda rows: rows.code.map(dict(zip(IDS, NAMES, strict=True)))
    ),
    "dates across": lambda counts: _date_columns(counts, lambda day: f"{day:%Y-%m-%d}"),
    "short dates across": lambda counts: _date_columns(counts, lambda day: f"{day.month}/{day.day}/{day:%y}"),
    "day numbers across": lambda counts: _date_columns(
        counts, lambda day: (day - pd.Timestamp("1899-12-30")).days
    ),
    "R's dates across": lambda counts: _date_columns(counts, lambda day: f"X{day:%Y.%m.%d}"),
    "totals across": lambda counts: _date_columns(
        _to_date(counts), lambda day: f"{day.month}/{day.day}/{day:%y}"
    ),
    "directions across": lambda counts: (
        _parts(counts, "way", ["NB", "SB"])
        .assign(title=lambda rows: rows.code + " " + rows.way)
        .pivot_table("count", "time", "title")
        .reset_index()
    ),
    "matrix": _matrix,
    "matrix with a total": lambda counts: _matrix(counts, total=True),
    "origins and destinations": lambda counts: (
        _parts(counts, "destination", IDS)
        .query("count > 0")
        .rename(columns={"code": "origin", "count": "trips"})
    ),
    "directions": lambda counts: _parts(counts, "direction", ["in", "out"]),
    "directions and their total": _both,
    "a total that holds more than its parts": lambda counts: pd.concat(
        [_parts(counts // 2, "sex", ["f", "m"]), long(counts).assign(sex="Total")]
    ),
    "a total among the places": lambda counts: long(counts.assign(All=counts.sum(axis=1))),
    "estimates": lambda counts: long(counts + 0.31, "estimated_ridership"),
    "running totals": lambda counts: long(_to_date(counts), "cases"),
    "full registers": lambda counts: _meters(counts, 700, full=1000),
    "devices": _devices,
}
WEEKLY = {  # from Monday
    "ISO label": lambda counts: _weeks(counts, week=lambda time: time.dt.strftime("%G-W%V")),
    "run together": lambda counts: _weeks(counts, yearweek=lambda time: time.dt.strftime("%G%V")),
    "year and week": lambda counts: _weeks(
        counts, year=lambda t: t.dt.strftime("%G"), week=lambda t: t.dt.strftime("%V")
    ),
    "week ending": lambda counts: _weeks(counts, week_ending=lambda time: time + 6 * DAY),
    "weeks across": lambda counts: _date_columns(counts, lambda day: f"{day:%G-W%V}"),
}
MONTHLY = {
    "label": lambda counts: _weeks(counts, month=lambda time: time.dt.strftime("%Y-%m")),
    "named": lambda counts: _weeks(counts, period=lambda time: time.dt.strftime("%b %Y")),
    "year and month": lambda counts: _weeks(
        counts, year=lambda t: t.dt.year, month=lambda t: t.dt.month_name()
    ),
    "last day": lambda counts: _weeks(counts, date=lambda time: time + pd.offsets.MonthEnd()),
    "running totals": lambda counts: _weeks(
        pd.concat([(0 * counts[:1]).shift(-1, "MS"), counts.cumsum()]),
        month=lambda time: time.dt.strftime("%Y-%m"),
    ),
    "months across": lambda counts: _date_columns(counts, lambda day: f"{day:%Y-%m}"),
}
