"""HTML from the package's templates. Users' text is only ever a value here, never a template."""

import functools
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from tloho_geo.findings import details, wording
from tloho_geo.support import figures, nouns
from tloho_geo.views import labels


def render(template: str, **values: Any) -> Markup:
    return Markup(_environment().get_template(template).render(values))


@functools.cache
def static(name: str) -> Markup:
    """One of our own style sheets or scripts, to be written into a page."""
    return Markup((files(__package__) / "static" / name).read_text(encoding="utf-8"))


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.globals.update(
        static=static, wording=wording, details=details, labels=labels, nouns=nouns, reword=str, run_name=""
    )
    environment.filters.update(
        count=labels.count, chance=labels.chance, percent=labels.percent, plain=figures.plain
    )
    return environment
