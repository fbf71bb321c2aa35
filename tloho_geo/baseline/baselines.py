"""One input's model, fitted frame by frame as it is asked for. Every verb gets its expected counts here."""

import hashlib
import math
import pickle
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import ThreadpoolController

from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.frames import (
    MOST_CELLS,
    Clock,
    Counted,
    Frame,
    count_frame,
    lay_out,
    most_sites,
    time_step,
)
from tloho_geo.baseline.kernels.cells import UNREAD, apply_rhythm
from tloho_geo.baseline.model import CHANGE_CHANCE, Baseline, Options, fit_baseline
from tloho_geo.baseline.silences import Outages, runs_of
from tloho_geo.baseline.sites import Sites, choose_sites, divide, pool_sites
from tloho_geo.baseline.span import DAY_MINUTES, Window
from tloho_geo.models.compiled import announce_compiling
from tloho_geo.support.arrays import Ints
from tloho_geo.support.network import Network
from tloho_geo.support.progress import Progress, silent

if TYPE_CHECKING:
    from tloho_geo.study import Study

_MOST_SHELVED = 12  # fits, of up to 150 MB each
_thread_pools = cache(ThreadpoolController)


@dataclass(frozen=True, eq=False)
class FrameModel:
    """A frame's counts, and their baseline once it is wanted. A worker gets the counts, and fits its own."""

    counted: Counted
    sites: Sites
    options: Options

    @property
    def clock(self) -> Clock:
        return self.counted.frame.clock

    @cached_property
    def baseline(self) -> Baseline:
        # Its many small products are slower in threads, which also spin between them.
        with _thread_pools().limit(limits=1, user_api="blas"):
            return fit_baseline(self.counted.panel(), self.sites.adjacency(), self.options)

    def digest(self) -> str:
        counted, digest = (
            self.counted,
            hashlib.sha256(repr((self.counted.frame, self.counted.late, self.options)).encode()),
        )
        cells = (
            getattr(each, name)
            for each in (counted.counts, counted.unread)
            for name in ("data", "indices", "indptr")
        )
        for array in (*cells, counted.state, counted.odd_hours, self.sites.of_junction):
            digest.update(array.tobytes())
        return digest.hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "baseline"}


class Baselines:
    """Only the latest frame is kept, so questions are best asked in order of time."""

    def __init__(
        self,
        data: Coverage,
        network: Network,
        study: "Study",
        progress: Progress = silent,
        until: datetime | None = None,
    ) -> None:
        """No event from `until` on is read."""
        self.data, self.network, self.study = data, network, study
        self._progress, self._until = progress, until
        self._edges: set[Window] = set()
        self._latest: FrameModel | None = None
        self._outages: dict[Window, Outages] = {}
        self._shelved: dict[Frame, Path] = {}

    @cached_property
    def span(self) -> Window:
        body = self.data.body()
        return (
            Window(body.start, min(body.end, self._until or body.end))
            if body.start < (self._until or body.end)
            else self.data.span
        )

    @cached_property
    def totals(self) -> Ints:
        """By junction."""
        return self.data.count(
            [Window(self.data.span.start, min(self.data.span.end, self._until or datetime.max))]
        )[0]

    @cached_property
    def step(self) -> int:
        """Minutes."""
        return time_step(self.data, self.span)

    @cached_property
    def sites(self) -> Sites:
        """The model's rows: pooled into small districts where a frame would not fit otherwise."""
        docks = self.study.docks if self.network.kind == "roads" else False
        sites, most = (
            choose_sites(self.network, self.totals[None], docks),
            most_sites(self.step, self.study.weeks),
        )
        return sites if sites.size <= most else pool_sites(sites, divide(sites.adjacency(), most))

    @cached_property
    def frames(self) -> list[Frame]:
        return lay_out(self.span, self.step, self.sites.size, self.study.weeks)

    def as_of(self, end: datetime) -> "Baselines":
        """With `past_only`, those that read nothing from `end` on."""
        if not self.study.past_only or end == self._until:
            return self
        return Baselines(self.data, self.network, self.study, until=end)

    def cut_for(self, windows: Iterable[Window]) -> None:
        """Say what will be asked, so that windows which end within a step can share one fit."""
        self._edges = set({(each.start.time(), each.end.time()): each for each in windows}.values())

    def model(self, frame: Frame) -> FrameModel:
        if self._latest is None or self._latest.counted.frame != frame:
            self._latest, study = None, self.study
            counted = count_frame(self.data, frame, self.sites.of_junction, study.exclude, self._until)
            options = Options(
                study.weeks, study.past_only, study.min_effect, CHANGE_CHANCE / len(self.frames)
            )
            self._latest = FrameModel(counted, self.sites, options)
        return self._latest

    @cached_property
    def _shelf(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(prefix="tloho-geo-", ignore_cleanup_errors=True)

    def shelve(self, frame: Frame, baseline: Baseline) -> None:
        """Keep a worker's fit on disk until it is asked for. One that is not kept is fitted again."""
        if len(self._shelved) < _MOST_SHELVED:
            with suppress(OSError):
                with (path := Path(self._shelf.name, str(len(self._shelved)))).open("wb") as file:
                    pickle.dump(baseline, file, pickle.HIGHEST_PROTOCOL)
                self._shelved[frame] = path

    def fitted(self, frame: Frame) -> FrameModel:
        model = self.model(frame)
        if "baseline" not in vars(model) and frame in self._shelved:
            with self._shelved[frame].open("rb") as file:
                vars(model)["baseline"] = pickle.load(file)
        if "baseline" not in vars(model):
            self._progress("Measuring what is usual", None)
            announce_compiling(apply_rhythm, self._progress)
        if self.data.period and frame.own not in self._outages:
            self._outages[frame.own] = _outages(model)
        assert model.baseline
        return model

    def frame_of(self, window: Window) -> Frame:
        """The one that answers for the window's start; or, if that cannot hold it, one laid around it."""
        frame = next((each for each in self.frames if window.start < each.own.end), self.frames[-1])
        clock, length = frame.clock, math.ceil((window.end - window.start) / frame.clock.week)
        fits = window.share_in(frame.span) == 1 and window.share_in(self.span) > 0
        if not fits or (len(self.frames) > 1 and length > frame.weeks // 4):
            side = max(self.study.weeks * length // 2, frame.weeks // 2)
            first = (window.start - clock.origin) // clock.week - side
            if (2 * side + length) * clock.a_week * clock.a_day * self.sites.size > MOST_CELLS:
                clock = Clock.every(clock.origin, max(self.step, DAY_MINUTES))
            frame = Frame(replace(clock, origin=clock.after(first)), 2 * side + length + 1, window)
        for each in (*self._edges, window):
            frame = frame._replace(clock=frame.clock.cut_at(each))
        return frame

    def around(self, window: Window) -> FrameModel:
        return self.fitted(self.frame_of(window))

    def outages(self, span: Window) -> Outages:
        """Of the frames that answer for this time. One that crosses their border comes in two parts."""
        parts = [Outages(*np.empty((3, 0), np.int64))]
        for frame in self.frames if self.data.period else ():
            if frame.own.share_in(span):
                if frame.own not in self._outages:
                    self.fitted(frame)
                parts.append(self._outages[frame.own])
        found = Outages(*map(np.concatenate, zip(*parts, strict=True)))
        # Places on different beats start and end at different hours.
        whole = found.end - found.start >= self.data.reading_length
        return Outages(*(each[whole] for each in found))


def _outages(model: FrameModel) -> Outages:
    """A step in which no place has a reading is a gap in the feed, and is told as that."""
    sites, clock = model.baseline.sites, model.clock
    fed = sites.unmasked.max(axis=0) != UNREAD
    steps = np.flatnonzero(fed)
    first, last = clock.steps_of(model.counted.frame.own)
    steps, found = steps[(steps >= first) & (steps < last)], [np.empty((3, 0), np.int64)]
    for junction in np.flatnonzero((sites.cells.counts.max(axis=1) > 0)[model.sites.of_junction]):
        starts, ends = runs_of(sites.unmasked[model.sites.of_junction[junction], steps] == UNREAD)
        edges = clock.minutes_at(steps[starts]), clock.minutes_at(steps[ends - 1] + 1)
        found.append(np.array([np.full(len(starts), junction), *edges]))
    return Outages(*np.hstack(found))
