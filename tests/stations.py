"""Daily readings at a grid of stations, for tests that plant things in them."""

import numpy as np
import pandas as pd

FIRST = pd.Timestamp("2023-01-02")
IDS = np.arange(101, 121)
STOPS = pd.DataFrame(
    {
        "place": IDS,
        "name": [f"Stop {k}" for k in IDS],
        "lon": -87.7 + IDS % 4 / 100,
        "lat": 41.6 + IDS // 4 / 100,
    }
)
INPUTS = {"places": STOPS, "place_col": "place", "place_key": "place", "count_col": "count"}
QUICK = {"workers": 1, "chains": 2, "draws": 50, "max_sweeps": 1}


def day(number):
    return FIRST + pd.Timedelta(days=int(number))


def readings(days, planted, seed=0):
    """`planted` lists stations, a first day, the day after the last, and a ratio: None drops the rows."""
    rng = np.random.default_rng(seed)
    rows = pd.MultiIndex.from_product([pd.date_range(FIRST, periods=days), IDS])
    rows = rows.to_frame(index=False, name=["time", "place"])
    rate = (400 + 50 * (rows["place"] % 7)) * np.where(rows["time"].dt.day_of_week < 5, 1, 0.6)
    for stations, start, end, ratio in planted:
        inside = rows["place"].isin(stations) & rows["time"].between(day(start), day(end - 1))
        rate[inside] *= np.nan if ratio is None else ratio
    rate = rate.dropna()
    return rows.loc[rate.index].assign(count=rng.poisson(rate * rng.gamma(400, 1 / 400, len(rate))))


def mean_a_day(rows, stations, start, end):
    inside = rows["place"].isin(stations) & rows["time"].between(day(start), day(end - 1))
    return rows["count"][inside].sum() / (end - start)
