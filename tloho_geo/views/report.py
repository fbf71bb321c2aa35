"""The report: one HTML file that needs no network."""

from tloho_geo.findings.findings import Findings
from tloho_geo.views.map import findings_map


def report_html(findings: Findings) -> str:
    return findings_map(findings).get_root().render()
