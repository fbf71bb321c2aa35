"""The stages of `changes`, wired in order."""

from datetime import date
from typing import Any

import numpy as np

from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.shares import against_the_city, city_level
from tloho_geo.errors import InputError
from tloho_geo.findings.alike import join_alike
from tloho_geo.findings.findings import EventReport
from tloho_geo.findings.levels import LASTS, Fit, Levels, Tally
from tloho_geo.findings.steps import Series
from tloho_geo.models import bayes_msg
from tloho_geo.runs.changes.counting import count_table
from tloho_geo.runs.changes.result import Changes
from tloho_geo.runs.inputs import as_study, event_report, read_inputs
from tloho_geo.runs.scan.schedule import Schedule
from tloho_geo.study import Study
from tloho_geo.support.arrays import Ints
from tloho_geo.support.network import Network
from tloho_geo.support.progress import Progress, silent


def changes(
    network: Any = None,
    events: Any = None,
    first: str | date | None = None,
    last: str | date | None = None,
    *,
    by: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Changes:
    """Find which districts changed level for good against the rest of the city, and when.

    Args:
        network: As for `detect`, or a study file.
        events: As for `detect`.
        first: The first day. None for the first of the data.
        last: The last day, included. None for the last of the data.
        by: "week" or "month". None for weeks, or months where there are over three years.
        progress: Called with a description and the fraction done.
        settings: Those of `detect` on inputs, such as places="zones.gpkg", and `exclude` and `min_effect`.
    """
    if by is not None and (by := str(by).strip().lower()) not in LASTS:
        raise InputError(f"--by must be week or month, not {by!r}.")
    study, schedule = as_study(network, events=events, **settings), Schedule.of(first, last)
    progress = progress or silent
    roads, snapped = read_inputs(study, None, progress)
    data = Coverage(snapped, roads.kind)
    tally = count_table(roads, data, schedule.days(data), by, study, progress)
    levels = fit_levels(roads, event_report(snapped), tally, study, progress)
    return Changes(study.anchored(), levels, f"{schedule.flags()} --by {tally.periods.by}".strip())


def fit_levels(
    network: Network, events: EventReport, tally: Tally, study: Study, progress: Progress = silent
) -> Levels:
    shares, kept = against_the_city(tally.counts), np.flatnonzero(tally.periods.days)
    # The weights are inverse variances, so σ is 1.
    blocks = bayes_msg.product(
        shares.level[:, kept], tally.neighbours, weights=shares.weight[:, kept], sigma=1, progress=progress
    )
    totals = np.where(np.isnan(tally.counts), shares.expected, tally.counts).sum(axis=0)
    city = Series(*city_level(totals, tally.periods.days))
    whole = bayes_msg.product(city.level[None, kept], weights=city.weight[None, kept], sigma=1)

    def cuts(labels: Ints) -> Ints:
        return kept[1:][np.diff(labels) != 0]

    group_of = join_alike(
        blocks.row_labels, tally.neighbours, blocks.estimate, shares.weight[:, kept], study.min_effect
    )
    # A group's unread districts are taken to move as its others do, so a closure would rise with its detour.
    group_of = np.unique(np.column_stack([group_of, tally.long_outages()]), axis=0, return_inverse=True)[1]
    fit = Fit(group_of.ravel(), cuts(blocks.column_labels), cuts(whole.column_labels))
    return Levels(study.title or network.name, network, events, study.min_effect, tally, shares, city, fit)
