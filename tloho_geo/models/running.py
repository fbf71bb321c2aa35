"""The one way that chains are run: in growing rounds, until what is watched converges or the budget ends."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from tloho_geo.models.compiled import announce_compiling
from tloho_geo.models.diagnostics import diagnose
from tloho_geo.models.threads import run_chains
from tloho_geo.support.arrays import Floats, Ints
from tloho_geo.support.progress import Progress

Fitted = TypeVar("Fitted")
_GROWTH = 1.5


class Draws(NamedTuple):
    """Some draws of one chain. A model with several partitions has an axis for them after the first."""

    labels: Ints  # (draws, p) in the caller's node order, numbered by first appearance
    values: Floats  # (draws, at least the most clusters), padded with 0
    traces: Floats  # (draws, scalars)


class Chain(Protocol):
    def stretch(self) -> int:
        """How many sweeps take about 50 ms, so that Ctrl-C is prompt."""

    def warm_up(self, sweeps: int) -> Iterator[float]:
        """Forget the start, and tune, yielding the fraction done after each stretch."""

    def sweep(self, rows: Ints) -> Draws:
        """Make a sweep for each of `rows`, and save it in that row unless the row is negative."""


class Effort(NamedTuple):
    """For each chain."""

    warm_up: int
    draws: int
    thin: int  # the fewest sweeps between two draws
    budget: int  # sweeps after which the run is not extended
    early_share: float = 0.2  # of the sweeps after the warm-up, which are left out too


def sample_until_converged(
    chains: Sequence[Chain],
    effort: Effort,
    assemble: Callable[[Draws], Fitted],
    watch: Callable[[Fitted], Mapping[str, Floats]],
    progress: Progress,
) -> tuple[Fitted, dict[str, Any]]:
    """Returns what `assemble` makes of evenly spaced draws, with the chains on a first axis, and the effort.

    The store stays bounded: whenever it would double, every second draw is dropped.
    """

    def advance(stage: str, jobs: list[Iterator[float]]) -> None:
        run_chains(jobs, lambda done: progress(stage, done))

    stores, thin = [_Store(chain) for chain in chains], effort.thin
    least = math.ceil(effort.draws / (1 - effort.early_share))
    advance("Warming up", [chain.warm_up(effort.warm_up) for chain in chains])
    stage, sweeps, more = "Sampling", effort.warm_up, least * thin
    while True:
        while (stores[0].count() + more // thin) // 2 > least:
            thin *= 2
            for store in stores:
                store.halve()
        advance(stage, [store.extend(more // thin, thin) for store in stores])
        sweeps += more // thin * thin
        fitted = assemble(_gather(stores, effort))
        verdict = diagnose(watch(fitted))
        more = min(int(sweeps * (_GROWTH - 1)), effort.budget - sweeps)
        if verdict.converged or more < 2 * thin:
            return fitted, {"sweeps": sweeps, "max_sweeps": effort.budget, "converged": verdict.converged}
        stage = f"Sampling until the chains agree (R-hat {verdict.rhat_max:.3f}, ESS {verdict.ess_min:.0f})"
        del fitted  # a large city's draws should not be held twice


def compile_first(kernel: Any, chain: Chain, progress: Progress) -> None:
    """Have the chain's kernel compiled on this thread, where Ctrl-C can reach the compiler."""
    if not kernel.signatures:
        announce_compiling(kernel, progress)
        chain.sweep(np.arange(0))


def stretches(chain: Chain, sweeps: int, thin: int = 1) -> Iterator[Ints]:
    """The numbers from 1 to `sweeps`, a stretch at a time, ending on a multiple of `thin` where one can."""
    done = 0
    while done < sweeps:
        length = chain.stretch()
        first, done = done, min(done + (length // thin * thin or length), sweeps)
        yield np.arange(first, done) + 1


def room_for(rows: Ints, *shape: int, scalars: int) -> Draws:
    """Empty draws for `Chain.sweep` to fill."""
    count = int(np.count_nonzero(rows >= 0))
    return Draws(np.zeros((count, *shape), np.uint32), np.zeros((count, *shape)), np.zeros((count, scalars)))


def compact(draws: Draws) -> Draws:
    """Without the room that no cluster used."""
    widest = int(draws.labels.max(initial=0)) + 1
    return Draws(
        draws.labels.astype(np.min_scalar_type(widest)), draws.values[..., :widest].copy(), draws.traces
    )


class _Store:
    """One chain and the draws that it has saved."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._saved: list[Draws] = []

    def extend(self, draws: int, thin: int) -> Iterator[float]:
        for numbers in stretches(self._chain, draws * thin, thin):
            keep = numbers % thin == 0
            batch = self._chain.sweep(np.where(keep, np.cumsum(keep) - 1, -1))
            if keep.any():
                self._saved.append(batch)
            yield int(numbers[-1]) / (draws * thin)

    def halve(self) -> None:
        """Keep every second draw, the newest among them."""
        count = self.count()
        self._saved = list(self.pick(np.arange((count + 1) % 2, count, 2)))

    def count(self) -> int:
        return sum(len(batch.traces) for batch in self._saved)

    def pick(self, rows: Ints) -> Iterator[Draws]:
        """The saved draws at these ascending positions."""
        first = 0
        for batch in self._saved:
            low, high = np.searchsorted(rows, [first, first + len(batch.traces)])
            if high > low:
                wanted = rows[low:high] - first
                yield Draws(batch.labels[wanted], batch.values[wanted], batch.traces[wanted])
            first += len(batch.traces)

    def width(self) -> int:
        return max(batch.values.shape[-1] for batch in self._saved)


def _gather(stores: Sequence[_Store], effort: Effort) -> Draws:
    count, size = stores[0].count(), (len(stores), effort.draws)
    first = min(int(count * effort.early_share), count - effort.draws)
    rows = np.linspace(first, count - 1, effort.draws).round().astype(int)
    example, widest = next(stores[0].pick(rows[:1])), max(store.width() for store in stores)
    labels = np.empty(size + example.labels.shape[1:], np.min_scalar_type(widest))
    values = np.zeros((*size, *example.values.shape[1:-1], widest))
    traces = np.empty(size + example.traces.shape[1:])
    for chain, store in enumerate(stores):
        place = slice(0, 0)
        for batch in store.pick(rows):
            place = slice(place.stop, place.stop + len(batch.traces))
            labels[chain, place], traces[chain, place] = batch.labels, batch.traces
            values[chain, place, ..., : batch.values.shape[-1]] = batch.values
    return Draws(labels, values, traces)
