"""What became of the rows: why some were dropped, and what that says about the settings."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from tloho_geo.events import leaving_out
from tloho_geo.events.plans import Plan
from tloho_geo.events.tables import listing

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
        unknown = [text for text, _ in self.unknown_ids.most_common()]
        return said + (f" No place has {listing(unknown, 8)}." if unknown else "")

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
