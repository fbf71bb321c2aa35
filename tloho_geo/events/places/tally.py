"""What reading shows about the join and the readings, gathered batch by batch."""

from collections import Counter, defaultdict

import numpy as np
import pyarrow as pa

from tloho_geo.events.cleaning import Events
from tloho_geo.events.places.keys import encode
from tloho_geo.events.tables import listing
from tloho_geo.support.arrays import Ints
from tloho_geo.support.network import Network


class Tally:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._seen = np.zeros(network.size, bool)
        self._gaps: Counter[int] = Counter()
        self._small = np.zeros(3, np.int64)  # readings of 0, of 1, and of more
        self._names: dict[int, Counter[str]] = defaultdict(Counter)

    def add(self, events: Events, junction: Ints) -> None:
        """`junction` is each row's, or -1."""
        hit = junction >= 0
        if self._network.kind != "roads":
            self._seen[junction[hit & (events.count > 0)]] = True
        if events.readings:
            self._add_readings(events.seconds[hit] // 60, junction[hit], events.count[hit])
        if events.label is not None:
            self._add_names(junction[hit], events.label.filter(hit))

    def _add_readings(self, minute: Ints, junction: Ints, count: Ints) -> None:
        order = np.lexsort((minute, junction))
        gaps = np.diff(minute[order])[np.diff(junction[order]) == 0]
        sizes, times = np.unique(gaps[gaps > 0], return_counts=True)
        self._gaps.update(dict(zip(sizes.tolist(), times.tolist(), strict=True)))
        self._small += np.bincount(np.minimum(count, 2), minlength=3)

    def _add_names(self, junction: Ints, values: pa.Array) -> None:
        codes, texts = encode(values)
        pairs = junction[codes >= 0].astype(np.int64) * len(texts) + codes[codes >= 0]
        for pair, rows in zip(*np.unique(pairs, return_counts=True), strict=True):
            self._names[int(pair // len(texts))][" ".join(texts[pair % len(texts)].split())] += int(rows)

    def period(self, resolution: str) -> int | None:
        """The commonest number of minutes from a place's reading to its next; None if rows are events."""
        if not self._small.any():
            return None
        step = {"day": 1440, "hour": 60, "minute": 1}[resolution]
        return self._gaps.most_common(1)[0][0] if self._gaps else step

    @property
    def omits_zeros(self) -> bool:
        """Whether readings of 1 are common and none is 0, so that quiet periods must have been left out."""
        zeros, ones, _ = self._small
        return bool(not zeros and ones >= max(0.01 * self._small.sum(), 10))

    @property
    def shows_zeros(self) -> bool:
        return bool(self._small[0])

    @property
    def labels(self) -> dict[int, str]:
        return {junction: given.most_common(1)[0][0] for junction, given in sorted(self._names.items())}

    @property
    def silent(self) -> list[str]:
        return list(self._network.ids[~self._seen])

    def notes(self, resolution: str) -> list[str]:
        network, notes = self._network, []
        if network.kind != "roads" and (silent := self.silent):
            notes.append(
                f"No events at {len(silent):,} of the {network.size:,} {network.kind}: {listing(silent, 5)}."
            )
        if period := self.period(resolution):
            span = {60: "an hour", 1440: "a day", 10_080: "a week"}.get(period, f"{period:,} minutes")
            notes.append(f"Rows are readings, each of a place over {span}.")
        return notes
