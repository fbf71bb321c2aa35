"""What reading shows about each place, gathered batch by batch."""

from collections import Counter, defaultdict
from collections.abc import Container

import numpy as np
import pyarrow as pa

from tloho_geo.events.places.keys import encode
from tloho_geo.events.places.successors import Succession, successions
from tloho_geo.events.tables import listing
from tloho_geo.support.arrays import Ints
from tloho_geo.support.network import Network


class Tally:
    def __init__(self, network: Network) -> None:
        self._network = network
        self.events, self._rows = np.zeros((2, network.size), np.int64)
        self._first, self._last = (np.full(network.size, edge) for edge in (2**40, -(2**40)))
        self._names: dict[int, Counter[str]] = defaultdict(Counter)

    def add(self, minute: Ints, junction: Ints, count: Ints) -> None:
        if self._network.kind != "roads" or self._names:
            minute, junction, count = (each[count > 0] for each in (minute, junction, count))
            np.add.at(self.events, junction, count)
            self._rows += np.bincount(junction, minlength=len(self._rows))
            np.minimum.at(self._first, junction, minute)
            np.maximum.at(self._last, junction, minute)

    def add_names(self, junction: Ints, values: pa.Array) -> None:
        codes, texts = encode(values)
        pairs = junction[codes >= 0].astype(np.int64) * len(texts) + codes[codes >= 0]
        for pair, rows in zip(*np.unique(pairs, return_counts=True), strict=True):
            self._names[int(pair // len(texts))][" ".join(texts[pair % len(texts)].split())] += int(rows)

    @property
    def labels(self) -> dict[int, str]:
        """The name that most of each junction's rows give it."""
        return {junction: given.most_common(1)[0][0] for junction, given in sorted(self._names.items())}

    @property
    def names(self) -> dict[int, str]:
        """Those, where the places have none of their own."""
        listed = () if self._network.labels is None else self._network.labels
        return self.labels | {junction: name for junction, name in enumerate(listed) if name}

    def successions(self) -> list[Succession]:
        return successions(self._network, self.names, self._first, self._last, self._rows)

    def silent(self, but: Container[int] = ()) -> list[str]:
        """The ids of the places without events, `but` for some junctions."""
        return [self._network.ids[at] for at in np.flatnonzero(self.events == 0).tolist() if at not in but]

    def notes(self, but: Container[int] = ()) -> list[str]:
        network = self._network
        # Hexagons are laid where there are events, and between them.
        if network.kind == "roads" or "H3" in network.attribution or not (silent := self.silent(but)):
            return []
        return [f"No events at {len(silent):,} of the {network.size:,} {network.kind}: {listing(silent, 5)}."]
