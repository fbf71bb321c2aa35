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


def summary(found: Levels) -> dict[str, Any]:
    periods, network = found.periods, found.network
    return {
        "title": found.title,
        "headline": words.headline(found),
        "warnings": words.warnings(found),
        "method": "bayes-msg",
        "intervals": False,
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
    return pd.DataFrame(_records(found), columns=[*_GROUP, "main", *_STEP])


def junction_table(found: Levels) -> pd.DataFrame:
    """Each junction's or place's district, and its group's number and main ratio; 0 and blank if none."""
    network, tally = found.network, found.tally
    number = found.number_of[tally.district_of] * tally.shown
    return pd.DataFrame(
        {
            "id": network.ids,
            "name": junction_names(network),
            "lon": network.lon,
            "lat": network.lat,
            "district": tally.district_of + 1,
            "group": number,
            "ratio": np.array([np.nan, *(group.lead.ratio for group in found.groups)])[number].round(4),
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
    start, back = (None if k is None else found.periods.day(k).isoformat() for k in (step.cut, step.back))
    figures = map(rounded, (step.ratio, step.before, step.after, step.rest, step.latest))
    return dict(zip(_STEP, (start, step.direction, *figures, step.gradual, back), strict=True))
