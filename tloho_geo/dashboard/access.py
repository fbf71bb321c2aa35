"""Who a visitor is, and who may name files on the server: only somebody sitting at it."""

import ipaddress
import re
import secrets
from collections.abc import Mapping
from urllib.parse import urlsplit

import streamlit as st

COOKIE = "tloho_geo_visitor"
_PROXY_HEADERS = {"forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via"}


def may_read_paths() -> bool:
    return is_private(st.get_option("server.address"), st.context.headers.to_dict())


def visitor() -> str | None:
    """The secret in a guest's cookie, never in an address, or a new one. None at the server itself."""
    if may_read_paths():
        return None
    given = st.context.cookies.get(COOKIE)
    return given if isinstance(given, str) and re.fullmatch("[0-9a-f]{64}", given) else secrets.token_hex(32)


def is_private(address: str | None, headers: Mapping[str, str]) -> bool:
    """Whether the server listens on loopback alone, and was not reached through a proxy or another name."""
    given = {name.lower(): value for name, value in headers.items()}
    try:
        host = urlsplit("//" + given.get("host", "")).hostname
    except ValueError:
        return False
    return _is_loopback(address) and _is_loopback(host) and not given.keys() & _PROXY_HEADERS


def _is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False
