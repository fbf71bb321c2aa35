"""Settling, in a plan's tables, the coordinate systems that neither a file nor --crs names."""

from collections.abc import Sequence
from dataclasses import replace

from tloho_geo.events.table_plan import TablePlan
from tloho_geo.events.tables import listing
from tloho_geo.events.where.coordinates import PlaceColumns, as_grid, crs_question
from tloho_geo.events.where.fit import Ground, Verdict, sampled_points
from tloho_geo.events.where.rounding import grid_metres
from tloho_geo.roads.snapping import Snapper
from tloho_geo.support.event_options import EventOptions


def _settled(plan: TablePlan, side: int, verdict: Verdict, kind: str, options: EventOptions) -> TablePlan:
    table, place = plan.table, plan.ends[side].place
    assert isinstance(place, PlaceColumns)
    asked = crs_question(table, place)
    if not verdict.sure:
        doubt = f" The fit to the {kind} does not settle it." * bool(verdict.ranked) + verdict.offer(kind)
        return replace(plan, questions=[each + doubt * each.startswith(asked) for each in plan.questions])
    reading = verdict.ranked[0]
    questions = [each for each in plan.questions if not each.startswith(asked)]
    notes = [
        f"No coordinate system is named. {reading.name} ({reading.code}) fits the {kind} best, and was "
        "used; --crs changes that."
    ]
    place = replace(as_grid(table, place), crs=reading.code, unknown_crs=False)
    if reading.swapped != place.swapped:
        place = place.swap()
        if options.x_col or (options.point_order and len(place.columns) == 1):
            remedy = (
                "Exchange --x-col and --y-col, or leave them out."
                if options.x_col
                else "Change --point-order, or leave it out."
            )
            questions.append(f"{table.name}: the axes look swapped. {remedy}")
        else:
            notes.append(f"X and Y were swapped in {listing(place.columns)}, and have been put right.")
    ends = tuple(replace(end, place=place) if at == side else end for at, end in enumerate(plan.ends))
    grid = plan.grid if side else grid_metres(table, place)
    return replace(plan, ends=ends, notes=plan.notes + notes, questions=questions, grid=grid)


def with_fitted_systems(
    plans: Sequence[TablePlan], snapper: Snapper, options: EventOptions
) -> list[TablePlan]:
    """Each table in the system that fits it; where none clearly does, its question ranks those that might."""
    samples, found = {}, list(plans)
    for at, plan in enumerate(plans):
        for side, end in enumerate(plan.ends):
            if isinstance(end.place, PlaceColumns) and end.place.unknown_crs and not options.crs:
                samples[at, side] = sampled_points(plan.table, as_grid(plan.table, end.place))
                plan.table.sample.forget()
    if samples:
        ground = Ground(snapper)
        for (at, side), verdict in zip(samples, ground.judge_each(list(samples.values())), strict=True):
            found[at] = _settled(found[at], side, verdict, ground.kind, options)
            found[at].table.sample.forget()
    return found
