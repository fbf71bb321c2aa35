"""One set of simulated events in seeded random mixes: each reads the same, or is refused with a cause."""

import gzip
import json
import random

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

from tests.events.town import LAT, LON, STEP, town
from tloho_geo.events import snap_events

CHANCE = np.random.default_rng(0)
TIMES = pd.Timestamp("2024-03-05") + pd.to_timedelta(
    np.sort(CHANCE.choice(30 * 1440, 40, replace=False)), "min"
)
JUNCTIONS = CHANCE.integers(0, 4, 40)
X, Y = LON + STEP * JUNCTIONS + CHANCE.uniform(-4e-4, 4e-4, 40), LAT + CHANCE.uniform(-2e-4, 2e-4, 40)
ZONED = TIMES.tz_localize("Europe/Berlin")
EAST, NORTH = Transformer.from_crs(4326, 25833, always_xy=True).transform(X, Y)


def spelt(**formats):
    return {name: list(TIMES.strftime(each)) for name, each in formats.items()}


def figures(values, digits=6):
    return [f"{value:.{digits}f}" for value in values]


def angles(values, side):
    return [f"{int(v)}°{int(v * 60 % 60)}'{v * 3600 % 60:.2f}\"{side}" for v in values]


DATES = [
    spelt(time="%Y-%m-%d %H:%M:%S"),
    spelt(Date="%m/%d/%Y %I:%M %p"),
    spelt(Datum="%d.%m.%Y", Uhrzeit="%H:%M"),
    spelt(fecha="%d/%m/%y", hora="%H%M"),
    spelt(when="%d-%b-%Y %Hh%M"),
    spelt(date="%Y%m%d", hour="%H", minute="%M"),
    spelt(year="%Y", month="%B", day="%d", time="%H:%M"),
    spelt(timestamp="%Y%m%d%H%M%S"),
    {"created_at": [stamp.isoformat() for stamp in ZONED]},
    {"time": list(ZONED.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%S.000Z"))},
    {"timestamp": [str(int(stamp.timestamp()) * 1000) for stamp in ZONED]},
]
PLACES = [
    {"lat": figures(Y), "lon": figures(X)},
    {
        "Längengrad": [v.replace(".", ",") for v in figures(X)],
        "Breitengrad": [v.replace(".", ",") for v in figures(Y)],
    },
    {"latitude": figures(X), "longitude": figures(Y)},
    {"geom": [f"POINT ({x:.6f} {y:.6f})" for x, y in zip(X, Y, strict=True)]},
    {"Location": [f"({y:.6f}, {x:.6f})" for x, y in zip(X, Y, strict=True)]},
    {"lat": angles(Y, "N"), "long": angles(X, "E")},
    {"lat": figures(Y * 1e6, 0), "lng": figures(X * 1e6, 0)},
    {"easting": figures(EAST, 1), "northing": figures(NORTH, 1)},
]
OTHERS = {
    "N°": [str(n) for n in CHANCE.permutation(40) + 1],
    "Straße": [f'Mühlenweg {n}, "Hof"; hinten' for n in JUNCTIONS],
    "updated": ["2024-06-30 08:00"] * 40,
}


def written(frame, chance, path):
    layout = chance.choice([",", ";", "\t", "|", "lines", "reply", "parquet", "xlsx"])
    if layout == "parquet":
        return frame.to_parquet(path, index=False)
    if layout == "xlsx":
        with path.open("wb") as file:
            return frame.to_excel(file, index=False, startrow=chance.choice([0, 2]), engine="openpyxl")
    records = frame.to_dict("records")
    if layout == "lines":
        text = "\n".join(json.dumps(record, ensure_ascii=False) for record in records)
    elif layout == "reply":
        text = json.dumps(
            {"result": {"records": records, "total": len(records)}}, ensure_ascii=False, indent=1
        )
    else:
        title = chance.choice(["", "Open data export\n\n"])
        text = title + frame.to_csv(sep=layout, index=False, lineterminator=chance.choice(["\n", "\r\n"]))
    content = text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return path.write_bytes(gzip.compress(content) if chance.random() < 0.2 else content)


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_reads_as_the_same_events(tmp_path, seed):
    chance, path = random.Random(seed), tmp_path / "download"
    groups = [chance.choice(DATES), chance.choice(PLACES)]
    groups += [{name: OTHERS[name]} for name in chance.sample(list(OTHERS), chance.randrange(4))]
    chance.shuffle(groups)
    frame = pd.DataFrame({name: values for group in groups for name, values in group.items()})
    written(frame.sample(frac=1, random_state=seed), chance, path)
    snapped = snap_events(path, town())
    minutes, junctions, counts = next(snapped.records(TIMES[0], TIMES[-1] + pd.Timedelta(minutes=1)))
    assert minutes.astype("datetime64[m]").tolist() == TIMES.tolist()
    assert (junctions.tolist(), counts.sum(), snapped.dropped, snapped.warnings) == (
        JUNCTIONS.tolist(),
        40,
        {},
        [],
    )
