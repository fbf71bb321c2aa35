import io
import re
import subprocess
import sys
from datetime import datetime
from html import unescape

import numpy as np
import pytest
from PIL import Image

from tests.views.town import KINDS, town
from tloho_geo.baseline.span import Window
from tloho_geo.findings import wording
from tloho_geo.views import charts, labels
from tloho_geo.views.figure import figure_png
from tloho_geo.views.plot import round_ticks
from tloho_geo.views.report import diagnostics_html, report_html


def markup(html):
    return re.sub(r"<(script|style)>.*?</\1>", "", html, flags=re.DOTALL)


def words(html):
    return " ".join(unescape(re.sub(r"<[^>]*>", "", markup(html))).split())


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_result_is_told_in_full(kind):
    findings = KINDS[kind]()
    report, diagnostics = report_html(findings), diagnostics_html(findings)
    text = words(report)
    for sentence in (wording.headline(findings), wording.detectable(findings), *findings.warnings):
        assert sentence in text
    assert "Simulated data" in text and findings.network.attribution in text and "a gap in the data" in text
    assert (
        report.count('<section class="finding"') == report.count("<tr data-choose") == len(findings.anomalies)
    )
    assert wording.convergence(findings) in words(diagnostics)
    assert not re.search(r"\b(nan|inf|None)\b", markup(report + diagnostics))


def test_a_run_that_did_not_converge_says_so_above_the_map():
    findings = town(kind="stuck")
    (warning,) = findings.warnings
    assert "R-hat" in warning and warning in words(report_html(findings).partition("<main>")[0])
    assert "chains differ" in words(diagnostics_html(findings))
    assert "Take care" not in words(report_html(town()))


def test_a_method_without_intervals_shows_none():
    html = markup(report_html(town(kind="point")))
    assert "gives no interval" in html
    assert not re.search(r'% interval|Probability|class="band', html)


def test_traces_are_drawn_only_for_what_varies():
    clusters, dense = (words(diagnostics_html(town(kind=kind))) for kind in ("clusters", "dense"))
    assert "Posterior of the number of clusters" in clusters and "number of clusters" not in dense.lower()
    assert clusters.count("Noise level σ") == 1 and "1 in every draw" in clusters


@pytest.mark.parametrize("kind", ["ordinary", "quiet", "hostile", "antimeridian", "one junction"])
def test_the_figure_colours_the_map_only_where_something_changed(kind):
    findings = KINDS[kind]()
    pixels = np.array(Image.open(io.BytesIO(figure_png(findings, dpi=60))).convert("RGB"), dtype=int)
    red, _, blue = pixels[:, :400].T
    assert ((blue - red > 60).sum() > 100) == ((red - blue > 60).sum() > 100) == bool(findings.anomalies)


def test_the_report_and_the_launcher_import_nothing_slow():
    code = (
        "import sys, tloho_geo.dashboard.launch; assert not {'streamlit', 'numpy'} & set(sys.modules);"
        "import tloho_geo.views.report, tloho_geo.views.figure;"
        "assert not {'matplotlib', 'streamlit', 'geopandas', 'tloho_geo.study'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("start", "end", "text"),
    [
        ("2014-06-29 12:00", "2014-06-29 18:00", "Sunday 29 June 2014, 12:00–18:00"),
        ("2014-06-29 18:00", "2014-06-30", "Sunday 29 June 2014, 18:00–24:00"),
        ("2014-06-29", "2014-06-30", "Sunday 29 June 2014"),
        ("2014-06-28", "2014-06-30", "Saturday 28 June 2014 to Sunday 29 June 2014"),
        (
            "2014-06-28 22:00",
            "2014-06-29 02:00",
            "Saturday 28 June 2014, 22:00 to Sunday 29 June 2014, 02:00",
        ),
    ],
)
def test_windows_in_words(start, end, text):
    assert labels.when(Window(datetime.fromisoformat(start), datetime.fromisoformat(end))) == text


def test_ticks_are_round():
    assert round_ticks(0, 170) == [0, 50, 100, 150]
    assert round_ticks(0, 1, least_step=1) == [0, 1]
    assert round_ticks(3, 3) == [3]


def test_a_trace_that_spans_powers_of_ten_is_drawn_on_a_log_scale():
    def ticks(low, high):
        chart = charts.trace_chart("Ratio", np.geomspace(low, high, 100).reshape(2, 50))
        return re.findall(r'class="axis"[^>]*>([^<]*)', chart)

    assert ticks(50, 500_000) == ["100", "1000", "10000", "100000"]
    assert ticks(0.9, 4.2) == ["1", "2", "3", "4"]
