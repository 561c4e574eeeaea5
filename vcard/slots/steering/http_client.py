"""Sends a steering request to a vcard's HTTP API."""

import contextlib
import http.client
import json
import os
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from vcard.errors import ArgumentError, VcardError
from vcard.slots.steering import TOKEN_VARIABLE
from vcard.slots.steering.action import Action
from vcard.slots.steering.client import ANSWER_TIMEOUT

_MAX_ANSWER = 256 * 1024 * 1024


def request(url: str, action: Action, arguments: Mapping[str, object]) -> Any:
    """Take the action's first route that the arguments fill in, with the token in the environment. No proxy is used."""
    if not (token := os.environ.get(TOKEN_VARIABLE, "").strip()):
        raise ArgumentError(f"the API at {url} needs its token; set {TOKEN_VARIABLE} to what that vcard has printed")
    given = {name: value for name, value in arguments.items() if value is not None}
    route = next(each for each in action.routes if given.keys() >= set(each.names))
    path = route.path.format(**{name: quote(os.fsencode(str(given.pop(name))), safe="") for name in route.names})
    body = json.dumps(given).encode() if route.method in ("POST", "PUT") else None
    query = f"?{urlencode(given, errors='replace')}" if given and body is None else ""
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    try:
        parts = urlsplit(url)
        kind = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
        if not parts.hostname:
            raise ValueError("it has no host")
        with contextlib.closing(kind(parts.hostname, parts.port, timeout=ANSWER_TIMEOUT)) as connection:
            connection.request(route.method, parts.path.rstrip("/") + path + query, body, headers)
            response = connection.getresponse()
            content = response.read(_MAX_ANSWER)
    except (ValueError, http.client.InvalidURL):
        raise ArgumentError(f"cannot ask {url}; give a URL like http://127.0.0.1:8471, and a token in ASCII") from None
    except (OSError, http.client.HTTPException) as error:
        reason = getattr(error, "strerror", None) or type(error).__name__
        raise VcardError(f"no vcard answers at {url} ({reason}); start one with --web, or check the address") from None
    with contextlib.suppress(ValueError, KeyError, TypeError):
        answer = json.loads(content)
        if response.status != http.client.OK:
            raise VcardError(str(answer["error"]))
        if isinstance(answer, dict):
            return answer
    raise VcardError(f"{url} answers {response.status}, but not as vcard's API does; check the address")
