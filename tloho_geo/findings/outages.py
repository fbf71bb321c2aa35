"""Places that were out of service, which is told apart from a drop."""

from dataclasses import dataclass

import numpy as np

from tloho_geo.baseline.silences import Outages
from tloho_geo.baseline.span import Window, minute_of, moment_of
from tloho_geo.findings.naming import label_of
from tloho_geo.support.network import Network

_MOST_NAMED = 5
DEAD_COUNTER = "Nothing at all was counted: a dead counter would look the same as a closure."


@dataclass(frozen=True)
class OutOfService:
    junction: int
    name: str
    longest: Window
    spells: int
    hours: float  # in all

    def fields(self) -> dict[str, object]:
        when = {"start": self.longest.start.isoformat(), "end": self.longest.end.isoformat()}
        return {"name": self.name} | when | {"spells": self.spells, "hours": self.hours}


def out_of_service(outages: Outages, span: Window, network: Network) -> list[OutOfService]:
    """One for each place with an outage in the span, the longest out first."""
    start, end = (np.clip(each, minute_of(span.start), minute_of(span.end)) for each in outages[1:])
    found = []
    for junction in np.unique(outages.junction[end > start]).tolist():
        own = np.flatnonzero((outages.junction == junction) & (end > start))
        longest = own[(end - start)[own].argmax()]
        window = Window(moment_of(start[longest]), moment_of(end[longest]))
        hours = float((end - start)[own].sum() / 60)
        found.append(OutOfService(junction, label_of(network, junction), window, len(own), hours))
    return sorted(found, key=lambda each: -each.hours)


def warning(names: list[str], when: str) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return (
        f"Out of service {when}: {', '.join(names[:_MOST_NAMED])}{more}. Readings that are blank, absent, "
        "corrected downwards or stuck at zero are left out, and are no drop."
    )
