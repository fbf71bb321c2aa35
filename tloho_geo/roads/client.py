"""osmnx's Nominatim and Overpass client, held to a deadline and made to leave the process as it found it."""

import io
import json
import math
import os
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

from tloho_geo.errors import InputError
from tloho_geo.roads import etiquette, limits
from tloho_geo.roads.geocoding import choose_boundary
from tloho_geo.support.progress import Progress

DEFAULT_SECONDS = 300.0
RETRY_PAUSES = (5.0, 15.0, 30.0, 60.0)
_BUSY = (429, 502, 503, 504)
_SERVER_SECONDS = 180
_STATUS_SECONDS = 10.0
_PAUSE = "_get_overpass_pause"  # osmnx calls this before each query. Its own version can sleep without end.
_PUBLIC = {"nominatim": "https://nominatim.openstreetmap.org", "overpass": "https://overpass-api.de/api"}
_REMEDY = "Try again later, or give --network a road file (.osm.pbf, GraphML or centrelines)."
# osmnx's settings belong to the whole process, and the dashboard runs analyses in threads.
_LOCK = threading.Lock()


def server_url(service: str) -> str:
    """What the program set in osmnx, else what the environment says, else the public server."""
    chosen = getattr(sys.modules.get("osmnx.settings"), f"{service}_url", _PUBLIC[service]).rstrip("/")
    if chosen != _PUBLIC[service]:
        return str(chosen)
    return os.environ.get(f"TLOHO_GEO_{service.upper()}_URL", "").strip().rstrip("/") or _PUBLIC[service]


class Client:
    """One download. Every reply passes through `_on_reply` before osmnx can retry it for ever or trust it."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._seconds = _allowed_seconds()
        self._end = time.monotonic() + self._seconds
        self._service = ""
        self._take: Callable[[Any], None] = lambda reply: None

    def boundary(self, place: str) -> tuple[Any, str]:
        """A place's polygon and its full name."""
        import osmnx

        found = []
        # osmnx pauses for a second first, which with the lock keeps to Nominatim's one request a second.
        with self._session("nominatim", lambda reply: found.append(choose_boundary(place, reply))):
            osmnx.geocode_to_gdf(place)
            return found[-1]

    def roads(self, polygon: Any, network_type: str, take: Callable[[list[Any]], None]) -> None:
        """Pass the elements of each whole Overpass reply for `polygon` to `take`."""
        import osmnx

        def check(reply: Any) -> None:
            if "remark" in reply:
                raise self._failure(f"gave up before it had sent every road ({str(reply['remark'])[:200]})")
            take(reply["elements"])

        # In its cache-only mode, osmnx ends with an InterruptedError once every reply is in.
        with self._session("overpass", check), self._taking_turns(), suppress(InterruptedError):
            osmnx.graph_from_polygon(polygon, network_type=network_type)

    @contextmanager
    def _taking_turns(self) -> Iterator[None]:
        """Wait for a slot before each query, or before the first if osmnx no longer offers a way in."""
        private = getattr(sys.modules.get("osmnx._overpass"), "__dict__", {})
        if (own_pause := private.get(_PAUSE)) is None:
            self._wait_for_slot()  # a later query that finds none is refused, and `_on_reply` waits
            yield
            return
        private[_PAUSE] = self._pause_for_osmnx
        try:
            yield
        finally:
            private[_PAUSE] = own_pause

    @contextmanager
    def _session(self, service: str, take: Callable[[Any], None]) -> Iterator[None]:
        import requests
        from osmnx import settings
        from shapely.errors import ShapelyError

        self._service, self._take = service, take
        if not _LOCK.acquire(timeout=self._left()):
            raise self._late()
        changes = {
            f"{service}_url": server_url(service),
            "use_cache": False,  # only finished networks are cached
            "cache_only_mode": True,  # stop once the replies are in, without building a graph
            "default_crs": "epsg:4326",
            "doh_url_template": None,
            "overpass_rate_limit": False,
            "overpass_settings": settings.overpass_settings.replace("{timeout}", str(_SERVER_SECONDS)),
            "requests_kwargs": settings.requests_kwargs | {"hooks": {"response": self._on_reply}},
            "requests_timeout": max(self._end - time.monotonic(), 0.01),
        }
        for key in ("http_user_agent", "http_referer"):
            if getattr(settings, key).startswith("OSMnx"):  # a program's own name stays
                changes[key] = etiquette.user_agent()
        saved, getaddrinfo = {key: getattr(settings, key) for key in changes}, socket.getaddrinfo
        try:
            vars(settings).update(changes)
            yield
        except InputError:
            raise
        except (requests.RequestException, OSError) as error:
            if isinstance(error, requests.Timeout) or time.monotonic() >= self._end:
                raise self._late() from error
            raise self._failure("could not be reached, or broke off. Check your connection") from error
        except (
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            OverflowError,
            RecursionError,
            ShapelyError,
        ) as error:
            raise self._failure("sent a reply that is not map data") from error
        finally:
            vars(settings).update(saved)
            socket.getaddrinfo = getaddrinfo
            _LOCK.release()

    def _on_reply(self, response: Any, **options: Any) -> Any:
        from osmnx import settings

        for pause in RETRY_PAUSES:
            if response.status_code not in _BUSY:
                break
            response.close()
            pause = etiquette.retry_pause(response, pause)
            self._wait(pause, f"HTTP {response.status_code}")
            if self._service == "overpass":
                self._wait_for_slot()
            response = response.connection.send(response.request, **options | {"timeout": self._left()})
        if response.is_redirect:
            response.close()
            return response
        with response:
            if response.status_code != 200:
                problem = "is too busy" if response.status_code in _BUSY else "refused the request"
                raise self._failure(f"{problem} (HTTP {response.status_code})")
            body = self._read(response, self._left())
        self._left()
        self._take(json.loads(body))
        settings.requests_timeout = max(self._end - time.monotonic(), 0.01)
        # osmnx goes on to read the body. It needs a place's, but would only parse the roads a second time.
        return _unread(response, body if self._service == "nominatim" else b'{"elements": []}')

    def _pause_for_osmnx(self, *_: Any, **__: Any) -> float:
        self._wait_for_slot()
        return 0

    def _wait_for_slot(self) -> None:
        from osmnx import settings

        while (pause := etiquette.slot_pause(self._status())) is None:
            self._wait(etiquette.SLOT_POLL, "no free slot")
        if pause:
            self._wait(pause, "no free slot")
        settings.requests_timeout = self._left()

    def _status(self) -> str:
        """Overpass's status page, or "": private servers often have none."""
        import requests
        from osmnx import settings

        seconds = min(_STATUS_SECONDS, self._left() / 2)
        headers = {"User-Agent": settings.http_user_agent}
        options: Any = settings.requests_kwargs | {"hooks": None, "stream": True, "allow_redirects": False}
        url = f"{settings.overpass_url}/status"
        try:
            with requests.get(url, headers=headers, timeout=seconds, **options) as response:
                return self._read(response, seconds).decode(errors="replace") if response.ok else ""
        except (requests.RequestException, OSError):
            return ""

    def _wait(self, seconds: float, reason: str) -> None:
        if seconds + 1 >= self._left():
            raise self._failure(
                f"is too busy ({reason}). Waiting {seconds:,.0f} s for it would pass the deadline of "
                f"{self._seconds:g} s (TLOHO_GEO_DOWNLOAD_SECONDS allows more)"
            )
        self._progress(f"The map server is busy; trying again in {seconds:.0f} s", None)
        time.sleep(seconds)

    def _read(self, response: Any, seconds: float) -> bytes:
        def cut_off() -> None:
            with suppress(OSError, ValueError, RuntimeError):
                response.raw.shutdown()

        # A socket's timeout starts again with every byte, so it never stops a trickle.
        alarm = threading.Timer(seconds, cut_off)
        alarm.start()
        body = bytearray()
        try:
            for chunk in response.iter_content(2**20):
                body += chunk
                if len(body) > limits.MAX_REPLY_BYTES:
                    raise self._failure(f"sent more than {limits.MAX_REPLY_BYTES // 2**20:,} MB, the limit")
        finally:
            alarm.cancel()
        return bytes(body)

    def _left(self) -> float:
        left = self._end - time.monotonic()
        if left <= 0:
            raise self._late()
        return left

    def _late(self) -> InputError:
        return self._failure(
            f"did not finish within {self._seconds:g} s (TLOHO_GEO_DOWNLOAD_SECONDS allows more)"
        )

    def _failure(self, problem: str) -> InputError:
        host = urlsplit(server_url(self._service)).hostname
        return limits.NoRoadsError(f"The {self._service.title()} map server at {host} {problem}. {_REMEDY}")


def _unread(response: Any, body: bytes) -> Any:
    """A reply like one that has been read, with this body still to come."""
    import requests

    fresh = requests.Response()
    for name in ("status_code", "reason", "url", "headers", "request"):
        setattr(fresh, name, getattr(response, name))
    fresh.raw = io.BytesIO(body)
    return fresh


def _allowed_seconds() -> float:
    text = os.environ.get("TLOHO_GEO_DOWNLOAD_SECONDS", "").strip()
    try:
        seconds = float(text or DEFAULT_SECONDS)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= 86_400:
        raise InputError(f"TLOHO_GEO_DOWNLOAD_SECONDS must be a number from 1 to 86400, not {text!r}.")
    return seconds
