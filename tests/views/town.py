"""Findings for a small grid town, with made-up draws, so that views are tested without a sampler.

Junctions are numbered along rows from the south-west, 100 m apart. Row 3 falls quiet from column 2 to 7,
and from there up column 7 to row 6; junction (row 9, column 2) is crowded.
"""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import shapely

from tloho_geo.baseline.signal import make_signal
from tloho_geo.baseline.sites import choose_sites
from tloho_geo.baseline.span import Window
from tloho_geo.baseline.windows import Comparison, Skipped
from tloho_geo.findings.anomalies import Rule
from tloho_geo.findings.findings import EventReport, Findings, Placebo
from tloho_geo.models.posterior import PointEstimate, Posterior
from tloho_geo.runs.detect.result import Result
from tloho_geo.study import Study
from tloho_geo.support.network import Network

SIDE = 12
ROUTE = [3 * SIDE + column for column in range(2, 8)] + [row * SIDE + 7 for row in range(4, 7)]
CROWD = 9 * SIDE + 2
WINDOW = Window(datetime(2025, 6, 14, 12), datetime(2025, 6, 14, 18))
LEVELS = [1, 1, 2, 1, 1, 1, 1]  # how busy the town is: the window, then its baseline
# Code in a spreadsheet, HTML, JavaScript, Jinja, Markdown and matplotlib. Any of it that runs sets `hacked`.
HOSTILE = (
    "=1+1 </script><img src=x onerror=top.hacked=1> ${top.hacked=1}` {{7*7}} {% x %} "
    "![a](/hacked) **b** :red[c] $\\x$ <!-- '\""
)


def grid(side=SIDE, *, name=lambda kind, k: f"{kind} {k}", west=10.0):
    row, column = np.divmod(np.arange(side * side), side)
    lon, lat = west + column * 0.0009, row * 0.0009
    across = [(j, j + 1, name("Row", row[j])) for j in range(side * side) if column[j] < side - 1]
    along = [(j, j + side, name("Column", column[j])) for j in range(side * (side - 1))]
    edges = np.array([pair for *pair, _ in across + along], dtype=int).reshape(-1, 2)
    points = np.column_stack([(lon + 180) % 360 - 180, lat])
    return Network(
        ids=np.arange(side * side).astype(str).astype(object),
        lon=points[:, 0],
        lat=lat,
        edges=edges,
        length=np.full(len(edges), 100.0),
        names=np.array([street for *_, street in across + along], dtype=object),
        geometry=shapely.linestrings(points[edges]),
        major=np.zeros(len(edges), bool),
        ties=np.empty((0, 2), int),
        tie_length=np.empty(0),
        name="Grid",
        attribution="Roads and events are simulated",
    )


def town(*, network=None, ratios=None, docks=None, kind="clusters"):
    """`ratios` maps junctions to their change. `kind` is "clusters", "dense", "point" or "stuck"."""
    network = network or grid()
    ratios = dict.fromkeys(ROUTE, 0.2) | {CROWD: 3.5} if ratios is None else ratios
    change = np.ones(network.size)
    change[list(ratios)] = list(ratios.values())
    usual = np.full(network.size, 40) if docks is None else 40 * np.isin(np.arange(network.size), docks)
    counts = np.outer(LEVELS, usual)
    counts[0] = np.rint(counts[0] * change)
    baseline = tuple(WINDOW.shifted(timedelta(weeks=k)) for k in (-6, -5, -4, -2, -1, 1))
    skipped = (Skipped(WINDOW.shifted(timedelta(weeks=-3)), "a gap in the data"),)
    sites = choose_sites(network, counts, docks is not None)
    effect = np.zeros(sites.size)
    effect[sites.of_junction[list(ratios)]] = np.log(list(ratios.values()))
    daily = {str((WINDOW.start + timedelta(days=k)).date()): 9000 + 10 * k for k in range(-45, 9)}
    return Findings(
        title="Grid town",
        network=network,
        events=EventReport(1234, 1200, {"no time": 34}, {"time": "when"}, [], "UTC", daily),
        comparison=Comparison(WINDOW, baseline, counts, skipped),
        sites=sites,
        signal=make_signal(sites.totals(counts), sites.adjacency(), "counts"),
        method={"point": "fused-lasso", "dense": "fused-horseshoe"}.get(kind, "tloho"),
        fit=_fit(effect, kind),
        rule=Rule(0.9, 0.25),
        placebos=tuple(Placebo(window, 0, 0.0) for window in baseline) if kind == "clusters" else (),
    )


def _fit(effect, kind):
    values, labels = np.unique(effect, return_inverse=True)
    if kind == "point":
        return PointEstimate(effect, labels)
    rng, shape = np.random.default_rng(0), (4, 400)
    draws = values + 0.1 * rng.standard_normal((*shape, len(values))) * (values != 0)
    traces = {"sigma": np.ones(shape)}
    if kind == "dense":
        return Posterior.dense(draws[:, :, labels], traces, {})
    traces["n_clusters"] = rng.integers(3, 6, shape) + 10.0 * (kind == "stuck") * np.arange(4)[:, None]
    return Posterior(np.tile(labels.astype(np.int16), (*shape, 1)), draws, traces, {})


def hostile_town():
    network = grid(name=lambda kind, k: f"{HOSTILE} {kind} {k}")
    findings = town(network=replace(network, attribution=f"Simulated {HOSTILE}"))
    return replace(
        findings,
        title=HOSTILE,
        events=replace(findings.events, dropped={HOSTILE: 34}, columns={"time": HOSTILE}, notes=[HOSTILE]),
        comparison=replace(findings.comparison, warnings=(HOSTILE,)),
    )


def new_town():
    """A crowd where the baseline saw nothing, whose ratio has next to no upper limit."""
    findings = town(ratios={CROWD: 3000.0})
    counts = findings.comparison.counts.copy()
    counts[:, CROWD] = [900] + [0] * (len(counts) - 1)
    values = findings.fit.values.copy()
    values[..., 1] += np.random.default_rng(1).exponential(4, values.shape[:2]) - 3
    return replace(
        findings,
        comparison=replace(findings.comparison, counts=counts),
        signal=make_signal(counts, findings.sites.adjacency(), "counts"),
        fit=replace(findings.fit, values=values),
    )


def crowded_town():
    """Two hundred separate anomalies."""
    spots = [row * 45 + column for row in range(1, 45, 3) for column in range(1, 45, 3)][:200]
    return town(network=grid(45), ratios=dict.fromkeys(spots, 3.0))


def as_result(findings, **settings):
    return Result(Study.of(**{"events": "events.csv"} | settings), findings)


KINDS = {
    "ordinary": town,
    "quiet": lambda: town(ratios={}),
    "point": lambda: town(kind="point"),
    "dense": lambda: town(kind="dense"),
    "stuck": lambda: town(kind="stuck"),
    "docks": lambda: town(docks=[13, 20, 70, 100, 130], ratios={70: 4.0}),
    "unnamed": lambda: town(network=grid(name=lambda kind, k: "")),
    "antimeridian": lambda: town(network=grid(west=179.995)),
    "one junction": lambda: town(network=grid(1), ratios={}),
    "new": new_town,
    "hostile": hostile_town,
    "crowded": crowded_town,
}


def places(kind, *, backdrop=False, label=lambda j: f"Ward {j}" * (j != CROWD)):
    """The grid's junctions as square zones, or as stations. Zone 0 has a hole, and an island to the south."""
    network, half = grid(name=lambda kind, k: ""), 0.00045
    outlines = shapely.box(network.lon - half, network.lat - half, network.lon + half, network.lat + half)
    hole, island = shapely.box(10.0001, 0.0001, 10.0004, 0.0004), shapely.box(10, -0.002, 10.001, -0.001)
    outlines[0] = (outlines[0] - hole) | island
    return replace(
        network,
        kind=kind,
        labels=np.array(list(map(label, range(network.size))), dtype=object),
        outlines=outlines if kind == "zones" else None,
        border=network.length if kind == "zones" else None,
        backdrop=shapely.linestrings([[[10, -0.003], [10.005, -0.004], [10.01, -0.003]]])
        if backdrop
        else None,
    )


KINDS |= {
    "zones": lambda: town(network=places("zones")),
    "stations": lambda: town(network=places("stations", backdrop=True)),
}
