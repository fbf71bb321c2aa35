"""The report, and the parts of it that the dashboard shows. Each is one HTML page that needs no network."""

from collections.abc import Callable
from typing import Any

from tloho_geo.findings import details
from tloho_geo.findings.findings import Findings
from tloho_geo.findings.profile import profiles
from tloho_geo.models.diagnostics import ESS_TARGET, RHAT_TARGET
from tloho_geo.support.network import Network
from tloho_geo.views import charts, profile_charts
from tloho_geo.views.answers import answers_section
from tloho_geo.views.map import embedded, findings_map, map_assets, roads_map
from tloho_geo.views.templating import render


def report_html(findings: Findings) -> str:
    """Headline, map, table, a section an anomaly, data quality and method."""
    answers = answers_section(findings.answers, findings)
    return str(render("report.html", **_explorer(findings), charts=charts, answers=answers))


def explorer_html(findings: Findings, *, memory: str, reword: Callable[[str], str] = str) -> str:
    """The map, the table and the chosen anomaly. A tab keeps its view and choice under the name `memory`."""
    return str(render("explorer.html", **_explorer(findings), charts=charts, memory=memory, reword=reword))


def diagnostics_html(findings: Findings, *, reword: Callable[[str], str] = str) -> str:
    """Convergence, the placebo weeks and data quality. `reword` is applied to notes that may name flags."""
    aims = {"rhat": RHAT_TARGET, "ess": ESS_TARGET}
    values = {"clusters": details.cluster_counts(findings), "aims": aims, "reword": reword}
    return str(render("diagnostics.html", findings=findings, charts=charts, **values))


def city_html(network: Network) -> str:
    """The roads alone, to look at while there are no findings yet."""
    return str(render("city.html", assets=map_assets(), map=embedded(roads_map(network))))


def _explorer(findings: Findings) -> dict[str, Any]:
    return {
        "findings": findings,
        "profile_chart": profile_charts.profile_chart,
        "assets": map_assets(),
        "map": embedded(findings_map(findings)),
        "sections": list(zip(findings.anomalies, profiles(findings), strict=True)),
    }
