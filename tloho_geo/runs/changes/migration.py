"""Folders of format 2. They keep BayesMSG's fit, and their steps only in summary.json."""

from datetime import date
from typing import Any

import numpy as np

from tloho_geo.findings.levels import Group, Periods, Step, Tally
from tloho_geo.findings.streets import describe
from tloho_geo.support.arrays import Ints
from tloho_geo.support.network import Network


def saved_steps(
    summary: dict[str, Any], tally: Tally, label_of: Ints, network: Network
) -> tuple[tuple[Step, ...], tuple[Group, ...]]:
    """The city's steps, and the groups. `label_of` is the fit's, by district."""
    active = np.nansum(tally.counts, axis=1) > 0
    districts = [np.flatnonzero(active & (label_of == each)) for each in np.unique(label_of[active])]
    junctions = [np.flatnonzero(np.isin(tally.district_of, each) & tally.shown) for each in districts]
    middles = np.array([describe(network, each, tally.usual)[2:] for each in junctions])
    groups = []
    for main in (each for each in summary["changes"] if each["main"]):
        # A group's number was its rank, so it is known again by where it lies.
        own = int(np.abs(middles - (main["lon"], main["lat"])).sum(axis=1).argmin())
        steps = _steps([each for each in summary["changes"] if each["group"] == main["group"]], tally.periods)
        groups.append(Group(districts[own], steps, junctions[own], main["name"], main["lon"], main["lat"]))
    return _steps(summary["citywide"]["steps"], tally.periods), tuple(groups)


def _steps(records: list[dict[str, Any]], periods: Periods) -> tuple[Step, ...]:
    days = [periods.day(0), *(date.fromisoformat(each["start"]) for each in records), periods.day(-1)]
    undone = {each["undone"] for each in records}
    return tuple(
        Step(
            since,
            day,
            until,
            each["before"],
            each["after"],
            each["ratio"],
            each["rest_ratio"],
            each["latest_ratio"],
            each["gradual"],
            # It was not saved, and now only keeps the main step the foremost.
            not each.get("main", each["start"] not in undone),
            each["undone"] and date.fromisoformat(each["undone"]),
        )
        for each, since, day, until in zip(records, days, days[1:], days[2:], strict=False)
    )
