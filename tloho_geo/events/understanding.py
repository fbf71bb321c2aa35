"""Saying how a table was understood, and what was done to its readings."""

from collections.abc import Mapping, Sequence

from tloho_geo.events.checks.report import Report, stamp_text
from tloho_geo.events.places.successors import Succession
from tloho_geo.events.plans import Plan
from tloho_geo.events.readings import unfolding
from tloho_geo.events.readings.settling import Settling, Spans
from tloho_geo.events.table_plan import TablePlan
from tloho_geo.events.tables import listing
from tloho_geo.support.event_options import MONTH
from tloho_geo.support.network import Network

_ACROSS = {
    "places": "a column for each place",
    "destinations": "a matrix of origins and destinations",
    "times": "a column for each hour or time of day",
    "dates": "a column for each date",
}
_NUMBERS = {
    "counts": "a place's count",
    "totals": "a running total (--values), whose rise is a place's count",
    "rises": "a level (--values), whose rises are a place's count",
    "falls": "a level (--values), whose falls are a place's count",
}


def duration(minutes: int) -> str:
    named = {60: "an hour", 1440: "a day", 10_080: "a week", MONTH: "a month"}
    size, unit = next(
        each for each in ((1440, "days"), (60, "hours"), (1, "minutes")) if minutes % each[0] == 0
    )
    return named.get(minutes, f"{minutes // size:,} {unit}" if minutes > 1 else "a minute")


def _flag(minutes: int) -> str:
    size, unit = next(each for each in ((1440, "d"), (60, "h"), (1, "min")) if minutes % each[0] == 0)
    return f"{minutes // size}{unit}"


def sentence(plan: Plan, settling: Settling, hidden: int) -> str:
    """Tables that are laid out differently get a sentence each."""
    said: dict[str, list[str]] = {}
    for table in plan.tables:
        said.setdefault(_of_table(table, settling), []).append(table.table.name)
    text = " ".join(f"{listing(names, 3)}: " * (len(said) > 1) + each for each, names in said.items())
    hiding = f" {hidden:,} suppressed small counts are each taken as the middle of their range (--hidden)."
    return text + hiding * bool(hidden)


def _of_table(table: TablePlan, settling: Settling) -> str:
    end, time = table.ends[0], table.ends[0].time
    clauses = []
    if "week" in time.roles:
        rule = "epidemiological weeks, from Sunday" if time.sunday else "ISO weeks, from Monday"
        clauses.append(f"week numbers are {rule} (--week-start)")
    if end.late:
        clauses.append("hours past midnight are those of the next day (--day-start)")
    if table.questions:
        return "How to read this table is still open."
    if not (form := end.form):
        events = f"counts as many events as {end.count!r} says (--count-col)" if end.count else "is one event"
        return (
            "; ".join(
                [
                    f"Each row {events}"
                    + (" in its week" if "week" in time.roles else " in its month") * bool(time.length),
                    *clauses,
                ]
            )
            + "."
        )
    number = (
        f"There is {_ACROSS[table.across]} (--across), and each cell"
        if table.across
        else f"Each row's {end.count!r} (--count-col)"
    )
    span = f" over {duration(settling.length)} (--period)" if settling.length else ""
    if form.ending and form.values == "counts":
        clauses.append("a stamp marks the end of its reading (--stamp)")
    if settling.grid and settling.grid.step < settling.length:
        unit = "hours" if settling.length < 1440 else "days"
        clauses.append(f"readings start at different times, so each is shared out over its {unit}")
    if settling.resets:
        clauses.append(f"its {settling.resets:,} resets to zero are no drops")
    if parts := [name for name in form.parts if name != unfolding.TITLE]:
        kinds = "destination" if form.has_trips and unfolding.ENDS["end"] in parts else listing(parts)
        clauses.append(f"a place's counts for each {kinds} are added up (--part-col)")
    if form.sums:
        clauses.append(
            f"{listing([each for some in form.sums.values() for each in some])} stands for its parts"
        )
    return "; ".join([f"{number} is {_NUMBERS[form.values]}{span}", *clauses]) + "."


def add_changes(
    report: Report,
    settling: Settling,
    totals: Mapping[int, int],
    moves: Sequence[Succession],
    network: Network | None,
    names: Mapping[int, str],
) -> None:
    """Notes and warnings on the counts that are not as the file has them."""

    def name(junction: int) -> str:
        return names.get(junction) or (str(network.ids[junction]) if network else "a point")

    def where(spans: Spans) -> str:
        junction, start, end = spans[0]
        more = f", and {len(spans) - 1:,} more such stretches" * (len(spans) > 1)
        return f"{name(junction)!r} from {stamp_text(start * 60)} to {stamp_text(end * 60)}{more}".replace(
            " 00:00", ""
        )

    if totals:
        report.notes.append(
            f"Left out, as totals that are the sum of other places: {listing([*map(name, totals)], 8)}. "
            "--as-listed keeps them."
        )
    for old, new, minute in moves[:10]:
        assert network
        what = (
            "moved a little"
            if network.kind == "roads"
            else f"changed its id from {network.ids[old]!r} to {network.ids[new]!r}"
        )
        report.notes.append(
            f"{name(old)!r} {what} on {stamp_text(minute * 60)[:10]}, and is one place. "
            "--as-listed keeps the two apart."
        )
    if len(moves) > 10:
        report.notes.append(f"So are {len(moves) - 10:,} more.")
    if settling.longer:
        report.notes.append(
            f"Coarser readings, such as daily ones among hourly, were shared out by the usual week: at "
            f"{where(settling.longer)}. --period gives all one length."
        )
    if settling.partial:
        report.notes.append(
            f"A part of the count is missing at {where(settling.partial)}. "
            "There is no reading then, and no drop."
        )
    if settling.late:
        report.warnings.append(
            f"Counts seem to have been reported late at {where(settling.late)}: nothing, and then a backlog "
            "that makes up for it. So those times are not searched. If the place was closed and then busy, "
            f"--period {_flag(settling.length)} takes every reading as it stands."
        )
