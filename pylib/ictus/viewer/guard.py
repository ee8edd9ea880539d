"""Who may ask: only the holder of the token, by a loopback name, and from the viewer's own page."""

import hmac
import re
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

# Any port, since an SSH tunnel may listen on another one than the server.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.IGNORECASE)

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",  # no EEG stays in a shared machine's browser cache
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def guarded(application: WSGIApplication, token: str) -> WSGIApplication:
    """Serves `application` under /<token>/. A cookie would go to every port of the machine."""

    def guard(environ: WSGIEnvironment, respond: StartResponse) -> Iterable[bytes]:
        host = environ.get("HTTP_HOST", "")
        given, slash, rest = environ.get("PATH_INFO", "").removeprefix("/").partition("/")
        if (
            _LOOPBACK.fullmatch(host)
            and environ.get("HTTP_ORIGIN", f"http://{host}") == f"http://{host}"
            and hmac.compare_digest(given.encode(), token.encode())
        ):
            environ.update(SCRIPT_NAME=f"/{token}", PATH_INFO=slash + rest)
            return application(environ, respond)
        respond("403 Forbidden", [("Content-Type", "text/plain"), *HEADERS.items()])
        return [b"Open the whole address that `ictus view` printed.\n"]

    return guard
