"""The answers about places that the user asked about."""

from collections.abc import Sequence
from typing import Any

from markupsafe import Markup

from tloho_geo.findings import details
from tloho_geo.findings.findings import Findings
from tloho_geo.findings.questions import Answer
from tloho_geo.views import charts
from tloho_geo.views.courses import course_data
from tloho_geo.views.templating import render


def answers_html(answers: Sequence[Answer], findings: Findings | None = None) -> str:
    """A page for the dashboard to frame. With `findings`, an answer with no course shows its weeks."""
    return str(render("answers.html", section=answers_section(answers, findings)))


def answers_section(answers: Sequence[Answer], findings: Findings | None = None) -> Markup:
    """Part of a report. Empty if nothing was asked."""
    if not answers:
        return Markup()
    return render("answers_section.html", cards=[_card(each, findings) for each in answers])


def _card(answer: Answer, findings: Findings | None) -> dict[str, Any]:
    low, high, question = answer.ratio_low or 0, answer.ratio_high or 1, answer.question
    way = "up" if low > 1 else "down" if high < 1 else ""
    course, weeks = question.course and course_data(question.course, answer.window), None
    if not course and findings and answer.ratio is not None:
        weeks = charts.counts_chart(details.weeks_at(findings, question.junctions), answer.expected, way)
    return {"answer": answer, "way": way, "course": course, "weeks": weeks}
