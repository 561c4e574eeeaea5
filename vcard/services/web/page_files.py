"""The page's files. They hold no secret, so they need no token."""

import functools
from http import HTTPStatus
from importlib.resources import files
from pathlib import PurePosixPath

from vcard.system.http import Response

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
# Trusted Types make the browser refuse any text as markup, whatever the scripts do.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"
)
_HEADERS = {"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "no-referrer"}


def page_file(path: str) -> Response | None:
    """The response for a request's path, if that is one of the page's."""
    return _responses().get(path) if path == "/" or path.startswith("/page/") else None


@functools.cache
def _responses() -> dict[str, Response]:
    responses = {}
    for file in (files(__package__) / "page").iterdir():
        if media_type := _TYPES.get(PurePosixPath(file.name).suffix):
            path = "/" if file.name == "index.html" else f"/page/{file.name}"
            responses[path] = Response(
                HTTPStatus.OK, f"{media_type}; charset=utf-8", file.read_bytes(), headers=_HEADERS
            )
    return responses
