"""What the checks found: warnings to read, and flaws small enough to be saved with every result."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tloho_geo.events.checks.rows import Rows
from tloho_geo.events.timeline import moment
from tloho_geo.support.arrays import Bools, Floats, Ints
from tloho_geo.support.flaws import Flaw

MOST_CELLS = 500
MOST_SPOTS = 40


@dataclass
class Report:
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    flaws: list[Flaw] = field(default_factory=list)

    def add_spot(self, kind: str, sentence: str, seconds: int, junction: int, events: int) -> None:
        self.flaws.append(Flaw(kind, sentence, (int(seconds) // 60,), (int(events),), (int(junction),)))

    def add_local(self, kind: str, sentence: str, rows: Rows, scale: int, most: int = MOST_CELLS) -> bool:
        """These rows by junction, in the finest cells that fit. Returns whether all of them did."""
        for width in (1, 60, 1440) if scale == 1 else (1440,):
            cells = pd.Series(rows.count).groupby([rows.seconds // (60 * width) * width, rows.junction]).sum()
            if len(cells) <= most:
                break
        kept = cells.nlargest(most) * scale
        starts, junctions = (tuple(kept.index.get_level_values(level).tolist()) for level in (0, 1))
        self.flaws.append(Flaw(kind, sentence, starts, tuple(kept.tolist()), junctions, width))
        return len(cells) <= most

    def add_extra(self, kind: str, sentence: str, rows: Rows, extra: Bools, scale: int) -> None:
        """Rows that are counted once too often: where they are, and if they are many, their daily share."""
        if scale == 1 and self.add_local(kind, sentence, rows[extra], 1):
            return
        days, at = np.unique(rows.seconds // 86_400, return_inverse=True)
        shares = np.bincount(at, rows.count * extra) / np.maximum(np.bincount(at, rows.count), 1)
        self.add_shares(kind, sentence, days, shares)

    def add_shares(
        self, kind: str, sentence: str, days: Ints, shares: Floats, clock: int | None = None
    ) -> None:
        usual = float(np.median(shares))
        odd = np.argsort(-np.abs(shares - usual))[: min(MOST_CELLS, int(np.sum(shares != usual)))]
        starts, amounts = tuple((days[odd] * 1440).tolist()), tuple(shares[odd].round(3).tolist())
        self.flaws.append(Flaw(kind, sentence, starts, amounts, (), 1440, round(usual, 3), clock))


def stamp_text(seconds: float) -> str:
    return f"{moment(int(seconds)):%Y-%m-%d %H:%M}"


def span_text(seconds: Ints) -> str:
    first, last = (stamp_text(edge)[:10] for edge in (seconds.min(), seconds.max()))
    return f"on {first}" if first == last else f"from {first} to {last}"


def percent(share: float) -> str:
    return f"{share:.0%}" if 0.095 < share < 0.995 or share == 1 else f"{max(min(share, 0.999), 0.001):.1%}"
