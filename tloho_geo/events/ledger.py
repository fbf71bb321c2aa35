"""What became of the rows: why some were dropped, and what that says about the settings."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from tloho_geo.events import leaving_out, names
from tloho_geo.events.plans import Plan
from tloho_geo.events.tables import listing
from tloho_geo.support.arrays import Ints

FILTERED = "filtered out by --where"
BROKEN = "not valid JSON"
TOO_SHORT = "row cut short"
TOO_LONG = "more fields than the header"
NO_TIME = "no time"
BAD_TIME = "unreadable time"
UNLIKELY_TIME = "placeholder or implausible date"
NO_PLACE = "no coordinates"
BAD_PLACE = "unreadable coordinates"
AT_ZERO = "coordinates at 0,0"
OFF_EARTH = "coordinates out of range"
BAD_COUNT = "count missing, negative or not whole"
NO_ID = "no place id"
UNKNOWN_ID = "an id that is not among the places"
NO_READING = "no reading"
NEGATIVE_READING = "a negative reading"
_LOST = 0.01  # of the events: less is in the notes, unless one id has more than a middling place
_TOTAL = names.vocabulary("total totals totale totaal all sum summe gesamt insgesamt todos citywide")
_REMEDIES = {
    BAD_TIME: "Check --time-col and --date-order.",
    BAD_PLACE: "Check --x-col and --y-col, or --point-col.",
    OFF_EARTH: "Check --x-col, --y-col and --crs, and that no decimal mark was lost.",
    AT_ZERO: "The publisher left the positions out. For trips, --at chooses the other end.",
    BAD_COUNT: "Check --count-col.",
    NO_ID: "Check --place-col.",
    UNKNOWN_ID: "Check --places, --place-col and --place-key.",
    NO_READING: "Check --count-col.",
    TOO_LONG: "Export the file again with its text in quotes.",
}


@dataclass
class Ledger:
    """What became of the rows."""

    read: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)  # reason -> the first value dropped for it
    seen: dict[str, dict[str, None]] = field(default_factory=dict)  # some values of each --where column
    other_order: dict[str, tuple[int, str]] = field(default_factory=dict)  # table -> rows, and an example
    clean: Counter[str] = field(default_factory=Counter)  # rows by table
    rows: Counter[str] = field(default_factory=Counter)  # read, by table
    leaving: list[leaving_out.LeavingOut] = field(default_factory=list)  # for each end of a trip
    converted: bool = False
    matched: int = 0  # rows whose id is a place's
    unknown_ids: Counter[str] = field(default_factory=Counter)
    placed_otherwise: int = 0  # of the matched rows, by a name or by coordinates
    matched_events: float = 0
    lost_events: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # by unknown id
    hidden: int = 0  # small counts

    def questions(self) -> list[str]:
        """What reading has shown to be wrong with the settings."""
        found = [
            f"{name}: {rows:,} dates, such as {example!r}, do not fit the order of day and month that the "
            "others were read in. Set --date-order, or split the file if it mixes both."
            for name, (rows, example) in self.other_order.items()
            if rows > 0.02 * self.clean[name]
        ]
        wanted = self.read - self.dropped[FILTERED]
        if self.read and not wanted:
            held = "; ".join(
                f"{name!r} holds {listing(list(values), 12)}" for name, values in self.seen.items()
            )
            return [f"No row passes --where. {held}."]
        asked = (leaving_out.AT_POINT, leaving_out.AT_TIME, leaving_out.TOO_MANY)
        if not self.clean.total() and (reason := next(filter(self.dropped.get, asked), None)):
            return [f"No row remains: {self.dropped[reason]:,} were {reason}. Run without it."]
        reasons = [
            reason
            for reason, _ in self.dropped.most_common()
            if reason not in (FILTERED, *asked, leaving_out.REPEATED)
        ]
        misread = sum(
            self.dropped[reason] for reason in (BAD_TIME, BAD_PLACE, OFF_EARTH, BAD_COUNT, TOO_LONG)
        )
        if reasons and not found and (not self.clean.total() or misread * 2 > wanted):
            example = f", such as {self.examples[reasons[0]]}" if reasons[0] in self.examples else ""
            remedy = _REMEDIES.get(reasons[0], "Check --time-col, --x-col and --y-col.")
            found.append(
                f"{'Most rows' if self.clean.total() else 'The rows'} cannot be used: "
                f"{self.dropped[reasons[0]]:,} of {wanted:,} have {reasons[0]}{example}. {remedy}"
            )
        return found

    def _join(self, plan: Plan) -> str:
        roles, tried = plan.roles, self.matched + self.dropped[UNKNOWN_ID]
        columns = " and ".join(repr(roles[role]) for role in ("place", "end_place") if role in roles)
        share = np.floor(1000 * self.matched / max(tried, 1)) / 10
        said = (
            f"Joined {columns} to {roles.get('place_key') or roles['end_place_key']!r} of the places: "
            f"{self.matched:,} of {tried:,} rows matched ({share:g}%)."
        )
        if self.placed_otherwise:
            said += (
                f" {self.placed_otherwise:,} of them by their names or coordinates, as no place has their id."
            )
        unknown = sorted(self.unknown_ids, key=lambda text: -self.lost_events[text])
        if unknown and (lost := sum(events for text, events in self._lost().items() if text)):
            held = self.matched_events / (self.matched_events + lost)
            said += f" They hold {np.floor(1000 * held) / 10:g}% of the events."
        return said + (f" No place has {listing(unknown, 8)}." if unknown else "")

    def _lost(self) -> dict[str, float]:
        """Events by unknown id, the most first, without those that are a total of the others."""
        whole = self.matched_events
        return {
            text: events
            for text, events in sorted(self.lost_events.items(), key=lambda each: -each[1])
            if events and not names.has(text, _TOTAL) and abs(events - whole) > 0.005 * whole
        }

    def lost(self, by_place: Ints) -> list[str]:
        """A warning, if the rows that found no place hold events that matter. `by_place` is the others'."""
        lost, whole = self._lost(), self.matched_events + sum(v for k, v in self._lost().items() if k)
        named = [text for text in lost if text and names.fold(text) != "unknown"]
        middling = np.median(by_place[by_place > 0]) / by_place.sum() if by_place.any() else 0
        share = sum(lost[text] for text in named) / max(whole, 1)
        if not named or (share < _LOST and lost[named[0]] < middling * self.matched_events):
            return []
        shown = ", ".join(f"{listing([text])} ({max(lost[text] / whole, 0.001):.1%})" for text in named[:5])
        more = f" and {len(named) - 5:,} more" * (len(named) > 5)
        return [
            f"{share:.1%} of the events are left out, since no place is called {shown}{more}. Spell them as "
            "the places do, or add them to the places."
        ]

    def join_refusal(self, plan: Plan) -> str | None:
        if self.dropped[UNKNOWN_ID] <= self.matched:
            return None
        return (
            f"Most rows have no place. {self._join(plan)} {_REMEDIES[UNKNOWN_ID]} If the events cover a "
            "wider area on purpose, go on with --allow-outside."
        )

    def notes(self, plan: Plan) -> list[str]:
        notes = [self._join(plan)] if self.matched or self.unknown_ids else []
        notes += [f"The first row with {reason}: {example}." for reason, example in self.examples.items()]
        if self.converted:
            notes.append(
                f"Stamps were converted to local time in {plan.zone}; --tz changes the zone."
                if plan.zone
                else "Stamps are shown in UTC until the position or --tz gives the city's zone."
            )
        else:
            notes.append("Stamps were taken as local clock time. If they are UTC, set --source-tz UTC.")
        if any(len(table.ends) > 1 for table in plan.tables):
            notes.append("Both ends of each trip are counted, so the figures are trip ends: two to a row.")
        if len(self.clean) > 1 and (idle := [name for name, rows in self.clean.items() if not rows]):
            notes.append(f"No row of {listing(idle, 5)} could be used.")
        return notes + leaving_out.notes(plan.options, self.dropped, self.leaving)
