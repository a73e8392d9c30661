"""Who may read and control the dashboard. It shows health data, in a browser that has other sites open."""

import re
import secrets
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from processor.zeromq.keys import is_loopback
from streamer.errors import InputError

_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "cross-origin-resource-policy": "same-origin",
    "cross-origin-opener-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}


def token_for(host: str, given: str | None) -> str | None:
    """Return the token that a server on ``host`` must ask for.

    >>> token_for("127.0.0.1", None), len(token_for("0.0.0.0", None))
    (None, 32)
    """
    if given is None:
        return None if is_loopback(host) else secrets.token_urlsafe(24)
    if not re.fullmatch(r"[A-Za-z0-9_.~-]{8,256}", given):
        raise InputError(
            "The token must be 8 to 256 letters, digits, dashes, dots or underscores. "
            "Leave it out to have one made."
        )
    return given


class AccessGuard:
    """Middleware that refuses other sites, and requests without the token, on every route."""

    def __init__(self, app: ASGIApp, token: str | None, port: int) -> None:
        self._app = app
        self._token = token
        # Browsers share cookies between the ports of one host.
        self._cookie = f"eegwatch-{port}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        connection = HTTPConnection(scope)
        refusal = self._refusal(connection)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if self._is_token(connection.query_params.get("token")):
                    headers["set-cookie"] = f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict"
            await send(message)

        if refusal is None:
            await self._app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(refusal, 403)(scope, receive, send_with_headers)

    def _refusal(self, connection: HTTPConnection) -> str | None:
        headers = connection.headers
        host = headers.get("host", "").lower()
        origin = headers.get("origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return "Another site may not use this dashboard."
        # Images, scripts and links carry no Origin. A link to the page itself reveals nothing.
        foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if foreign and connection.scope["path"] != "/":
            return "Another site may not use this dashboard."
        if self._token is None:
            # A site can point a name of its own at 127.0.0.1, and would then pass as the same origin.
            return None if _names_loopback(host) else "Open the dashboard as 127.0.0.1 or localhost."
        offered = (
            connection.query_params.get("token"),
            connection.cookies.get(self._cookie),
            headers.get("authorization", "").removeprefix("Bearer "),
        )
        if any(map(self._is_token, offered)):
            return None
        return "This dashboard needs its token. Open the whole address that eegwatch printed."

    def _is_token(self, offered: str | None) -> bool:
        if not offered or self._token is None:
            return False
        return secrets.compare_digest(offered.encode(errors="replace"), self._token.encode())


def _names_loopback(host: str) -> bool:
    try:
        return "@" not in host and is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False
