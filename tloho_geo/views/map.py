"""The folium map. It needs no network: Leaflet is written into the page, and the roads are the basemap."""

import functools
import re
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import folium
from branca.element import Element, MacroElement
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from tloho_geo.findings.findings import Findings
from tloho_geo.support.network import Network
from tloho_geo.views import map_data
from tloho_geo.views.layers import Layer, map_layers
from tloho_geo.views.templating import static

_SCRIPTS = ("data.js", "roads.js", "places.js", "junction.js", "map.js")


def findings_map(findings: Findings) -> folium.Map:
    """Roads, zones or stations coloured by effect and anomalies outlined, opening on the leading findings."""
    network = findings.network
    return roads_map(
        network,
        layers=map_layers(findings),
        marks=map_data.marks_data(findings),
        sites=map_data.sites_data(findings),
        opening=map_data.bounds(network, map_data.opening_junctions(findings)),
        sizes=map_data.usual_sizes(findings),
    )


def roads_map(
    network: Network,
    *,
    layers: Sequence[Layer] = (),
    marks: Sequence[dict[str, Any]] = (),
    sites: dict[str, Any] | None = None,
    opening: list[list[float]] | None = None,
    sizes: map_data.Sizes | None = None,
) -> folium.Map:
    """Any colouring of a network. `marks`, `sites` and `opening` have the forms that `map_data` gives."""
    roads = map_data.roads_data(network, sizes)
    data = {
        "roads": roads,
        "layers": [map_data.layer_data(layer) for layer in layers],
        "marks": list(marks),
        "sites": sites,
        "opening": opening or roads["bounds"],
    }
    drawn = folium.Map(
        location=roads["bounds"][0], tiles=None, font_size="13px", zoom_snap=0.25, attribution_control=False
    )
    # On the instance: folium's own methods would change these for every map in the process.
    drawn.default_js, drawn.default_css, drawn.glyphicons_css = [], [], ""
    drawn.add_child(_Drawing(data))
    return drawn


@functools.cache
def map_assets() -> Markup:
    """The styles and scripts that a page with maps needs once, in its head."""
    leaflet = files("js_lib_leaflet") / "static" / "js_lib_leaflet"
    script = re.sub(r"//# sourceMappingURL=.*", "", (leaflet / "leaflet.js").read_text(encoding="utf-8"))
    style = re.sub(r"[\w-]+: url\(.*?\);", "", (leaflet / "leaflet.css").read_text(encoding="utf-8"))
    ours = "\n".join(map(static, _SCRIPTS))
    return Markup(
        f"<style>{style}{static('theme.css')}{static('map.css')}</style><script>{script}</script><script>{ours}</script>"
    )


def embedded(drawn: folium.Map) -> Markup:
    """A map as part of a page that has `map_assets`. It fills the element around it."""
    page: Any = drawn.get_root()
    drawn.render()
    return Markup(f"{page.html.render()}<script>{page.script.render()}</script>")


class _Verbatim(Element):
    """Text that folium leaves alone. It would run anything else through Jinja again, street names and all."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        return self.text


class _Drawing(MacroElement):
    def __init__(self, data: dict[str, Any]) -> None:
        super().__init__()
        self.json = htmlsafe_json_dumps(data, allow_nan=False, separators=(",", ":"))

    def render(self, **kwargs: Any) -> Any:
        page: Any = self.get_root()
        assert self._parent is not None
        page.header.add_child(_Verbatim(map_assets()), name="tloho_geo")
        script = f"tloho.draw({self._parent.get_name()}, {self.json});"
        page.script.add_child(_Verbatim(script), name=self.get_name())
