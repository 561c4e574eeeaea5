"""All that the API answers, without sockets: who may ask, which action a request means, and how that ended."""

import hmac
import ipaddress
import json
import re
from collections.abc import Callable, Mapping
from http import HTTPStatus
from urllib.parse import parse_qsl, unquote

from vcard.errors import Error, LimitError, NotFoundError, WrongStateError
from vcard.services.web.page_files import page_file
from vcard.services.web.routes import DOCUMENT, EVENTS, HEALTH, JSON
from vcard.slots.steering.action import Action, BadRequestError, Json, Route, parse_object
from vcard.system.http import Request, Response, Stream, with_entity_tag

# The first match counts. Any other error is a bad value.
_STATUSES = {
    LimitError: HTTPStatus.TOO_MANY_REQUESTS,
    WrongStateError: HTTPStatus.CONFLICT,
    NotFoundError: HTTPStatus.NOT_FOUND,
}
_LONGEST_REASON = 900
_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_HOST = re.compile(r"(?:\[(?P<six>[0-9a-f:.]+)\]|(?P<name>[a-z0-9.-]+))(?::[0-9]*)?")


class Api:
    """`dispatch` runs an action, and `follow` streams the events after an id. See `_why_foreign` for `on_loopback`."""

    def __init__(
        self,
        actions: Mapping[str, Action],
        dispatch: Callable[[str, Json], object],
        follow: Callable[[int | None], Stream],
        *,
        token: str,
        on_loopback: bool,
    ) -> None:
        self._actions = actions
        self._dispatch = dispatch
        self._follow = follow
        self._token = token.encode()
        self._on_loopback = on_loopback
        self._routes: dict[Route, Action | None] = {route: each for each in actions.values() for route in each.routes}
        self._routes |= dict.fromkeys((HEALTH, DOCUMENT, EVENTS))
        self._patterns = {
            route.path: re.compile(re.sub(r"\\{(\w+)\\}", r"(?P<\1>[^/]+)", re.escape(route.path)))
            for route in self._routes
        }

    def answer(self, request: Request) -> Response:
        """The response to any request."""
        if reason := self._why_foreign(request.headers):
            return refusal(HTTPStatus.BAD_REQUEST, reason)
        if request.path.startswith("/api") and not self._has_token(request.headers):
            reason = "the token is missing or wrong; send the header `Authorization: Bearer` with VCARD_WEB_TOKEN"
            return refusal(HTTPStatus.UNAUTHORIZED, reason, {"WWW-Authenticate": 'Bearer realm="vcard"'})
        for path, pattern in self._patterns.items():
            if found := pattern.fullmatch(request.path):
                return self._answer_at(path, request, {name: unquote(text) for name, text in found.groupdict().items()})
        if file := page_file(request.path):
            if request.method in ("GET", "HEAD"):
                return with_entity_tag(request, file)
            return refusal(HTTPStatus.METHOD_NOT_ALLOWED, "the page takes only GET, HEAD", {"Allow": "GET, HEAD"})
        return refusal(HTTPStatus.NOT_FOUND, f"there is no such route; {DOCUMENT.path} lists them")

    def _why_foreign(self, headers: Mapping[str, str]) -> str | None:
        """Why the request looks like that of a web page from elsewhere, which a browser here would carry for it.

        Such a page can point a name of its own at loopback, so there only loopback's names count.
        """
        host = headers.get("host", "localhost").lower()
        if self._on_loopback and not _names_loopback(host):
            return "the Host is not this machine's loopback; use 127.0.0.1, or start vcard with --web-listen 0.0.0.0"
        if headers.get("origin", f"http://{host}").lower() not in (f"http://{host}", f"https://{host}"):
            return "the Origin is another site, whose pages may not use this API; send none"
        return None

    def _has_token(self, headers: Mapping[str, str]) -> bool:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and hmac.compare_digest(token.strip().encode(), self._token)

    def _answer_at(self, path: str, request: Request, named: dict[str, str]) -> Response:
        route = Route("GET" if request.method == "HEAD" else request.method, path)
        if route not in self._routes:
            methods = [each.method for each in self._routes if each.path == path]
            allowed = ", ".join(methods + ["HEAD"] * ("GET" in methods))
            return refusal(HTTPStatus.METHOD_NOT_ALLOWED, f"this route takes only {allowed}", {"Allow": allowed})
        try:
            if action := self._routes[route]:
                return _json(HTTPStatus.OK, self._dispatch(action.name, _members(action, request, named)))
            if route == EVENTS:
                return Response(
                    HTTPStatus.OK, "text/event-stream", b"", headers=_HEADERS, stream=self._follow(_last_id(request))
                )
        except Error as error:
            status = next((each for kind, each in _STATUSES.items() if isinstance(error, kind)), HTTPStatus.BAD_REQUEST)
            return refusal(status, str(error))
        except OSError as error:  # The machine has run out of something.
            return refusal(HTTPStatus.CONFLICT, str(error))
        if route == DOCUMENT:
            from vcard.services.web.openapi import document

            return _json(HTTPStatus.OK, document(self._actions))
        return _json(HTTPStatus.OK, {"ok": True})


def refusal(status: HTTPStatus, reason: str, headers: Mapping[str, str] | None = None) -> Response:
    """An error as JSON, in one short line. Its middle may quote a request's text, and its end gives the cure."""
    line = " ".join(reason.splitlines())
    if len(line) > _LONGEST_REASON:
        line = f"{line[: _LONGEST_REASON // 3]}…{line[-_LONGEST_REASON // 2 :]}"
    return _json(status, {"error": line}, headers)


def _json(status: HTTPStatus, value: object, headers: Mapping[str, str] | None = None) -> Response:
    return Response(status, JSON, json.dumps(value).encode() + b"\n", headers={**_HEADERS, **(headers or {})})


def _members(action: Action, request: Request, named: dict[str, str]) -> Json:
    """The members that the body, the query and the path give together.

    The Content-Type is not checked, since a form on another site cannot send the token anyway.
    """
    members = parse_object(request.body) if request.body.strip() else {}
    for name, text in (*parse_qsl(request.query, keep_blank_values=True), *named.items()):
        if members.get(name) is not None and str(members[name]) != text:
            raise BadRequestError(f"give {name[:60]!r} only once")
        members[name] = action.members[name].from_text(text) if name in action.members else text
    return members


def _last_id(request: Request) -> int | None:
    query = dict(parse_qsl(request.query, keep_blank_values=True))
    if unknown := query.keys() - {"after"}:
        raise BadRequestError(f"the events take after, but no {min(unknown)!r}")
    text = request.headers.get("last-event-id") or query.get("after")
    if text is not None and not re.fullmatch("-?[0-9]{1,400}", text):
        raise BadRequestError("after and Last-Event-ID must be integers")
    return None if text is None else int(text)


def _names_loopback(host: str) -> bool:
    if not (found := _HOST.fullmatch(host)):
        return False
    name = found["six"] or found["name"].removesuffix(".")
    try:
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
