"""Keeps other web sites, open in the same browser, from reading the plans or changing prices.

A foreign `Host` is a name that was pointed at this machine, and a foreign `Origin` another site's page. A change must
also bring the token that only our own page holds.
"""

import secrets
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

TOKEN_HEADER = "x-review-token"
USUAL_PORTS = {"http": ":80", "https": ":443"}
# Plotly styles its charts inline.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "content-security-policy": POLICY,
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


class Guard:
    """Passes on only the requests for one of our own `addresses` that come from our own page, or from no page."""

    def __init__(self, app: ASGIApp, addresses: list[str], token: str) -> None:
        places = [urlsplit(address.lower()) for address in addresses]
        hosts = [place.netloc.removesuffix(USUAL_PORTS[place.scheme]) for place in places]
        self.app, self.token = app, token.encode()
        self.hosts = {*hosts, *(place.netloc for place in places)}
        self.origins = {f"{place.scheme}://{host}" for place, host in zip(places, hosts, strict=True)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope["method"], Headers(scope=scope))
        app = self.app if refusal is None else JSONResponse({"error": refusal}, status_code=403)
        await app(scope, receive, with_headers)

    def _refusal(self, method: str, headers: Headers) -> str | None:
        if headers.get("host", "").lower() not in self.hosts:
            return "This is not the review page's address. Behind a proxy, set url under [review] in retail.toml."
        if "origin" in headers and headers["origin"].lower() not in self.origins:
            return "The request came from another site. Open the review page itself."
        if method not in ("GET", "HEAD") and not secrets.compare_digest(
            headers.get(TOKEN_HEADER, "").encode(), self.token
        ):
            return "The review server has been restarted, or this is not its page. Reload the page and try again."
        return None
