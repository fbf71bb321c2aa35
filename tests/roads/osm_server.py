"""A loopback Nominatim and Overpass for the real osmnx client.

with osm_server(monkeypatch) as server:
    server.overpass = [status(429), reply(town())]  # in turn; the last one repeats
    load_network("Testville")
"""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote_plus

import shapely

TOWN_BOX = (9.999, 49.999, 10.005, 50.005)


def town(size=4, west=10.0, south=50.0, step=0.001):
    """An Overpass reply: a grid of `size` streets by `size` avenues, with node ids from 1, row by row."""
    cells = [(row, column) for row in range(size) for column in range(size)]
    nodes = [
        {"type": "node", "id": 1 + r * size + c, "lon": west + c * step, "lat": south + r * step}
        for r, c in cells
    ]
    streets = [way(100 + r, [1 + r * size + c for c in range(size)], name=f"Street {r}") for r in range(size)]
    avenues = [way(200 + c, [1 + r * size + c for r in range(size)], name=f"Avenue {c}") for c in range(size)]
    return {"version": 0.6, "elements": nodes + streets + avenues}


def slots(*lines, limit=2):
    """Overpass's status page."""
    running = "Currently running queries (pid, space limit, time limit, start time):"
    return reply("\n".join(["Connected as: 1", f"Rate limit: {limit}", *lines, running]).encode())


def way(number, nodes, **tags):
    return {"type": "way", "id": number, "nodes": nodes, "tags": {"highway": "residential"} | tags}


def place(shape=None, name="Testville, Testland", **fields):
    """A Nominatim reply with one result, by default the box around `town()`."""
    shape = shapely.box(*TOWN_BOX) if shape is None else shape
    west, south, east, north = map(str, shape.bounds)
    found = {"display_name": name, "importance": 0.8, "lon": west, "lat": south} | fields
    return [found | {"boundingbox": [south, north, west, east], "geojson": shape.__geo_interface__}]


def reply(body, code=200, headers=None):
    """Answer with bytes, or with anything else as JSON."""
    data = body if isinstance(body, bytes) else json.dumps(body).encode()

    def answer(handler):
        handler.send_response(code)
        for key, value in ({"Content-Length": len(data)} | (headers or {})).items():
            handler.send_header(key, str(value))
        handler.end_headers()
        handler.wfile.write(data)

    return answer


def status(code, headers=None):
    return reply(b"<html>Sorry</html>", code, headers)


def hang(handler):
    handler.server.closing.wait()


def trickle(handler):
    """Begin a reply and never finish it, but never fall silent either."""
    handler.send_response(200)
    handler.end_headers()
    while not handler.server.closing.wait(0.05):
        handler.wfile.write(b" ")


class OsmServer(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.nominatim, self.overpass = [reply(place())], [reply(town())]
        self.status = [slots("2 slots available now.")]
        self.requests = []  # (service, the decoded path and body), but for the status page
        self.visits = []  # (service, User-Agent), for the status page too
        self.closing = threading.Event()

    @property
    def environment(self):
        """What points tloho-geo here, for a subprocess too."""
        return {
            "TLOHO_GEO_NOMINATIM_URL": f"{self.url}/nominatim",
            "TLOHO_GEO_OVERPASS_URL": f"{self.url}/overpass",
            "no_proxy": "127.0.0.1",
        }

    def asked(self, service):
        return [text for name, text in self.requests if name == service]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        service = "status" if self.path.endswith("/status") else self.path.split("/")[1]
        self.server.visits.append((service, self.headers["User-Agent"]))
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        if service != "status":
            self.server.requests.append((service, unquote_plus(f"{self.path} {body}")))
        answers = getattr(self.server, service)
        with suppress(ConnectionError):
            (answers.pop(0) if len(answers) > 1 else answers[0])(self)

    def do_POST(self):
        self.do_GET()

    def log_message(self, *args):
        pass


@contextmanager
def osm_server(monkeypatch):
    """Run the server, with the environment pointing at it. Use the `empty_cache` fixture alongside."""
    with OsmServer() as server:
        for key, value in server.environment.items():
            monkeypatch.setenv(key, value)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
        thread.start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
            thread.join()
