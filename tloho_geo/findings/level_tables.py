"""Lasting changes as tables, and as summary.json."""

from typing import Any

import numpy as np
import pandas as pd

from tloho_geo.findings import level_wording as words
from tloho_geo.findings.levels import Levels, Step
from tloho_geo.findings.naming import junction_names
from tloho_geo.findings.streets import rounded

_GROUP = ("group", "name", "junctions", "lon", "lat")
_STEP = ("start", "direction", "ratio", "before", "after", "rest_ratio", "latest_ratio", "gradual", "undone")
_DAYS = ("before_start", "first_day", "after_end")
_FIGURES = ("observed", "expected", "ratio_low", "ratio_high", "p_value")


def summary(found: Levels) -> dict[str, Any]:
    periods, network = found.periods, found.network
    return {
        "title": found.title,
        "headline": words.headline(found),
        "warnings": words.warnings(found),
        "method": "change-points" if found.level else "bayes-msg",
        "intervals": bool(found.level),
        "by": periods.by,
        "start": periods.day(0).isoformat(),
        "end": periods.day(-1).isoformat(),
        "left_out": [periods.day(k).isoformat() for k in np.flatnonzero(periods.days == 0).tolist()],
        "citywide": {
            "headline": words.citywide(found),
            "steps": [_step(found, step) for step in found.city_steps],
        },
        "changes": _records(found),
        "districts": int(found.active.sum()),
        "events": found.events.fields(),
        "network": {"junctions": network.size, "attribution": network.attribution, "kind": network.kind},
    }


def change_table(found: Levels) -> pd.DataFrame:
    """A row for each step of each group. `main` marks the one that the group is ranked by."""
    return pd.DataFrame(_records(found), columns=[*_GROUP, "main", *_STEP, *_DAYS, *_FIGURES])


def junction_table(found: Levels) -> pd.DataFrame:
    """Each junction's or place's district, and its foremost group's number and main ratio, if any."""
    network, tally = found.network, found.tally
    number = found.number_of[tally.district_of] * tally.shown
    every: list[list[str]] = [[] for _ in range(network.size)]
    for k, group in enumerate(found.groups, 1):
        for junction in group.junctions.tolist():
            every[junction].append(str(k))
    return pd.DataFrame(
        {
            "id": network.ids,
            "name": junction_names(network),
            "lon": network.lon,
            "lat": network.lat,
            "district": tally.district_of + 1,
            "group": number,
            "ratio": np.array([np.nan, *(group.lead.ratio for group in found.groups)])[number].round(4),
            "groups": list(map(" ".join, every)),
        }
    )


def _records(found: Levels) -> list[dict[str, Any]]:
    records = []
    for number, group in enumerate(found.groups, 1):
        place = number, group.name, len(group.junctions), round(group.lon, 6), round(group.lat, 6)
        head = dict(zip(_GROUP, place, strict=True))
        records += [head | {"main": step is group.lead} | _step(found, step) for step in group.steps]
    return records


def _step(found: Levels, step: Step) -> dict[str, Any]:
    periods = found.periods
    start, back = (day and periods.day(periods.nearest(day)).isoformat() for day in (step.day, step.back))
    ratios = map(rounded, (step.ratio, step.before, step.after, step.rest, step.latest))
    record = dict(zip(_STEP, (start, step.direction, *ratios, step.gradual, back), strict=True))
    days = (day.isoformat() if found.level else None for day in (step.since, step.day, step.until))
    figures = step.figures.fields() if step.figures else {}
    return record | dict(zip(_DAYS, days, strict=True)) | {name: figures.get(name) for name in _FIGURES}
