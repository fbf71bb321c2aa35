"""Taking every window through a pool, and keeping each as it ends."""

import heapq
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from tloho_geo.baseline.span import Window
from tloho_geo.baseline.windows import Comparison
from tloho_geo.findings.episodes import Outcome
from tloho_geo.models.compiled import is_cached
from tloho_geo.models.tloho import default_budget
from tloho_geo.models.tloho.chains import SAMPLERS
from tloho_geo.roads import Network
from tloho_geo.runs.folder.records import read_outcome
from tloho_geo.runs.folder.store import Store, name_of
from tloho_geo.runs.workers.pools import Pool
from tloho_geo.runs.workers.tasks import City, Task, WindowTask
from tloho_geo.study import Study
from tloho_geo.support.progress import Progress

_BUDGET_DIVISOR, _FEWEST_SWEEPS = 5, 3000


def with_budget(study: Study, network: Network) -> Study:
    """By default a window that will not converge may cost as much as ten others, and not fifty."""
    sweeps = max(default_budget(network.size) // _BUDGET_DIVISOR, _FEWEST_SWEEPS)
    return study.changed(max_sweeps=study.max_sweeps or sweeps) if study.sampler == "sweep" else study


def page_name(city: City, comparison: Comparison) -> str:
    return name_of(comparison.window, city.page_key(comparison), "html")


def run_windows(
    city: City,
    count: Callable[[Window], Comparison | str],
    windows: Sequence[Window],
    pool: Pool,
    store: Store | None,
    *,
    top: int = 0,
    asked: Collection[Window] = (),
    progress: Progress,
) -> tuple[Outcome, ...]:
    """Every window's outcome, in order. `count` gives a window's counts, or why it cannot be analysed.

    Which windows need a report is known only at the end, when their draws are gone. So the `asked` ones among
    the `top` strongest so far are drawn at once, and dropped when overtaken.
    """
    outcomes: dict[Window, Outcome] = {}
    names: dict[Window, tuple[list[str], str]] = {}
    drawn: list[tuple[float, str]] = []  # a heap, the weakest first
    stage = _stage(city, len(windows))

    def tick(*_: object) -> None:
        progress(stage, len(outcomes) / len(windows))

    def tasks() -> Iterator[Task]:
        for window in windows:
            tick()
            counted = count(window)
            if isinstance(counted, str):
                outcomes[window] = Outcome(window, "skipped", counted)
                continue
            keyed = [counted] * (window in asked or not asked)
            if 0 < len(asked) < len(windows):
                # Later nights only rank against it, so it stands for them whatever they would expect of it.
                keyed.append(replace(counted, expected=None))
            records, page = (
                [name_of(window, city.key(each), "json") for each in keyed],
                page_name(city, counted),
            )
            names[window] = records, page
            earlier = [store.read(each, read_outcome) for each in records] if store else []
            if earlier and earlier[0]:
                outcomes[window] = earlier[0]
            elif store and window in asked and not store.has(page):
                yield WindowTask(counted, drawn[0][0] if len(drawn) >= top else 0)
            else:
                yield WindowTask(counted)

    for outcome, page in pool.run(city, tasks(), tick, len(windows)):
        outcomes[outcome.window] = outcome
        if store and outcome.status == "analysed":
            records, name = names[outcome.window]
            if page is not None:
                store.keep(name, page)
                heapq.heappush(drawn, (outcome.strongest(), name))
            for each in records:
                store.keep_record(each, outcome)
            if len(drawn) > top:
                store.discard(heapq.heappop(drawn)[1])
    return tuple(outcomes[window] for window in windows)


def draw_missing(
    city: City,
    pages: Mapping[Window, str],
    task: Callable[[Window], WindowTask],
    pool: Pool,
    store: Store,
    progress: Progress,
) -> dict[Window, str]:
    """Analyse again the windows whose report is not there. Returns the reports that now are."""
    missing = [window for window, name in pages.items() if not store.has(name)]
    done: list[Window] = []
    tasks = map(task, missing)
    for outcome, page in pool.run(
        city, tasks, lambda *_: progress("Drawing reports", len(done) / len(missing)), len(missing)
    ):
        done.append(outcome.window)
        if page is not None:
            store.keep(pages[outcome.window], page)
    return {window: name for window, name in pages.items() if store.has(name)}


def _stage(city: City, windows: int) -> str:
    fresh = city.study.method == "tloho" and not is_cached(SAMPLERS[city.study.sampler][0])
    return f"Analysing {windows:,} window{'s' * (windows != 1)}" + (
        " (compiling the sampler first: once only, under a minute)" * fresh
    )
