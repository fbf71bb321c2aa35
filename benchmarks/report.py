"""The report's size, and how soon it answers in Chromium: Manhattan, and a large simulated city.

Then the dashboard's step to the next day, against the `detect` command with its counts cached.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

import tloho_geo
from benchmarks.common import print_table, real_data
from tloho_geo.dashboard import analyses
from tloho_geo.dashboard.listing import described
from tloho_geo.dashboard.workspace import Workspace
from tloho_geo.runs.detect.result import Result
from tloho_geo.simulated import Planted, district, make_city, make_events
from tloho_geo.support.progress import silent
from tloho_geo.views.report import report_html

REPEATS = 3
# Milliseconds from the start of loading, of a redraw of every road, and of a click, each until painted.
TIMINGS = """async () => {
  const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const timed = async (action) => {
    const start = performance.now();
    action();
    await painted();
    return performance.now() - start;
  };
  const { map, network } = await tloho.views[0];
  await painted();
  const latlng = L.latLng(network.lat[0], network.lon[0]);
  return [
    performance.now(),
    await timed(() => map.fitBounds(network.bounds, { animate: false })),
    await timed(() => map.fire("click", { latlng })),
  ];
}"""


def manhattan() -> Result:
    folder = real_data() / "manhattan"
    events = folder / "uber-raw-data-*.zip"
    return tloho_geo.detect(folder / "roads.graphml", events, "2014-06-29 12:00", "2014-06-29 18:00")


def simulated(junctions: int) -> Result:
    """The shortest possible run: the report's weight hardly depends on how good the fit is."""
    city, start, end = make_city(junctions), datetime(2025, 3, 8), datetime(2025, 3, 9)
    crowd = Planted("crowd", district(city.network, int(city.demand.argmax()), 60), start, end, 4.0)
    events = make_events(city, "2025-01-06", 63, per_day=junctions, planted=[crowd])
    events = events[events["time"].dt.day_of_week == start.weekday()]
    return tloho_geo.detect(city.network, events, start, end, max_sweeps=1, placebo=False)


def measure(name: str, result: Result, browser: Browser) -> list[str]:
    findings = result.findings
    found = len(result.summary["anomalies"])  # a run works these out with or without a report
    started = time.process_time()
    html = report_html(findings).encode()
    built, timings = time.process_time() - started, []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.html"
        path.write_bytes(html)
        for _ in range(REPEATS):
            with browser.new_page(viewport={"width": 1300, "height": 900}) as page:
                page.goto(path.as_uri(), wait_until="domcontentloaded")
                timings.append(page.evaluate(TIMINGS))
    seconds = [built, *(statistics.median(column) / 1000 for column in zip(*timings, strict=True))]
    sizes = [f"{findings.network.size:,}", str(found), f"{len(html) / 1e6:.2f} MB"]
    return [name, *sizes, *(f"{value:.2f} s" for value in seconds)]


def next_day(result: Result) -> list[str]:
    """CPU seconds of each, both saving their results, and the ratio."""
    window = result.findings.comparison.window.shifted(timedelta(days=1))
    with tempfile.TemporaryDirectory() as name:
        folder, marks = Path(name), [sum(os.times()[:4])]
        analyses.move(Workspace(folder), described("", result), result, window, silent)
        marks.append(sum(os.times()[:4]))
        (folder / "study.toml").write_text(result.study.changed(start=window.start, end=window.end).to_toml())
        command = ["-m", "tloho_geo", "detect", str(folder / "study.toml"), "--out", str(folder / "out")]
        subprocess.run([sys.executable, *command], check=True, capture_output=True)
        step, detect = marks[1] - marks[0], sum(os.times()[:4]) - marks[1]
    return [f"{step:.1f} s", f"{detect:.1f} s", f"{step / detect:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--junctions", type=int, default=100_000, help="of the simulated city")
    results = {"Simulated city": simulated(parser.parse_args().junctions), "Manhattan, Pride": manhattan()}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        rows = [measure(name, result, browser) for name, result in results.items()]
    headings = [
        "Report",
        "Junctions",
        "Findings",
        "Size",
        "Build CPU",
        "Interactive",
        "Whole city",
        "Click",
    ]
    print_table(f"The report in Chromium, median of {REPEATS} loads", headings, rows)
    print_table(
        "The next day, CPU", ["Step", "Cached detect", "Ratio"], [next_day(results["Manhattan, Pride"])]
    )


if __name__ == "__main__":
    main()
