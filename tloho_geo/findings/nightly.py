"""What a nightly job remembers, so that every finding is told, and told once."""

from dataclasses import dataclass
from datetime import datetime

from tloho_geo.baseline.span import Window
from tloho_geo.findings.episodes import Episode
from tloho_geo.support.arrays import Objects


@dataclass(frozen=True)
class Told:
    window: Window
    direction: str
    junctions: tuple[str, ...]  # ids, which outlast a change of road file better than positions

    def is_same(self, other: "Told") -> bool:
        at_once = self.window.start < other.window.end and other.window.start < self.window.end
        return (
            at_once
            and self.direction == other.direction
            and not set(self.junctions).isdisjoint(other.junctions)
        )


@dataclass(frozen=True)
class Night:
    since: datetime  # the job answers for all that ends after this
    until: datetime  # the end of what this night looked at
    asked: tuple[Window, ...]  # the newest window, those missed since the last run, and those with late rows
    told: tuple[Told, ...]  # on earlier nights
    stale: str = ""  # why the feed seems to have stopped
    waiting: str = ""  # why the data's last stretch was left for another night


@dataclass(frozen=True)
class Memory:
    """What the next night needs of those before it."""

    since: datetime  # as in `Night`
    until: datetime  # the end of what the last night looked at
    told: tuple[Told, ...]
    events: tuple[tuple[Window, int | None], ...]  # in each window when it was analysed; None if that failed


def as_told(episode: Episode, ids: Objects) -> Told:
    return Told(
        episode.span, episode.anomaly.direction, tuple(ids[each] for each in episode.anomaly.junctions)
    )
