"""What every request passes first: foreign web pages are turned away, and crude clients are helped.

A body is read whatever its Content-Type says, so a browser would send one from any page without asking first.
"""

from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nextsample.server.problems import Problem

_OVERRIDES = ("PATCH", "PUT", "DELETE")
_DEFAULT_PORTS = {"http": ":80", "https": ":443"}


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def _host_name(authority: str) -> str:
    try:
        return urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""


def _same_origin(origin: str, host: str) -> bool:
    scheme, _, authority = origin.lower().partition("://")
    return bool(authority) and host.lower() in (authority, authority + _DEFAULT_PORTS.get(scheme, ""))


class Guard:
    def __init__(self, app: ASGIApp, team: bool) -> None:
        self.app, self.team = app, team

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)

        async def send_unsniffed(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], (b"x-content-type-options", b"nosniff")]
            await send(message)

        headers = {name: value.decode("latin-1") for name, value in scope["headers"]}
        problem = self._refusal(scope, headers)
        if scope["method"] == "POST" and (override := headers.get(b"x-http-method-override", "").upper()):
            if override in _OVERRIDES:
                scope = {**scope, "method": override}
            elif override != "POST":
                problem = Problem(400, f"X-HTTP-Method-Override: is not known; use {', '.join(_OVERRIDES)}")
        return await (problem.response() if problem else self.app)(scope, receive, send_unsniffed)

    def _refusal(self, scope: Scope, headers: dict[bytes, str]) -> Problem | None:
        # A browser always sends Host. A hand-written HTTP/1.0 request may not.
        host, origin = headers.get(b"host", "localhost"), headers.get(b"origin")
        if not self.team and not is_loopback(_host_name(host)):
            return Problem(403, "Host: without team mode only this machine is served; use 127.0.0.1, or serve --team")
        if origin is not None and not _same_origin(origin, host):
            return Problem(403, "Origin: other web pages may not call this server; a proxy must pass Host unchanged")
        followed_a_link = scope["method"] == "GET" and headers.get(b"sec-fetch-mode") == "navigate"
        if headers.get(b"sec-fetch-site") in ("cross-site", "same-site") and not followed_a_link:
            return Problem(403, "Sec-Fetch-Site: other web pages may not call this server; open its own dashboard")
        if "\x00" in scope["path"] or b"%00" in scope["query_string"]:
            return Problem(400, "path: holds a NUL character; remove it")
        return None
