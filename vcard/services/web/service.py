"""The API and the page on the network."""

import contextlib
import functools
import ipaddress
import os
import re
import secrets
import socket
from collections.abc import Callable, Mapping
from urllib.parse import quote

from vcard.errors import ArgumentError, VcardError
from vcard.history import History
from vcard.options import Options
from vcard.services.service import Json, Service
from vcard.services.web.api import Api, refusal
from vcard.services.web.event_stream import EventBody
from vcard.slots.steering import TOKEN_VARIABLE, URL_VARIABLE
from vcard.slots.steering.action import MAX_REQUEST, Action
from vcard.storage.named_files import FilesInFolder
from vcard.system.http_server import HttpServer
from vcard.system.listener import LOOPBACK, host_and_port, listen_on

DEFAULT_PORT = 8471

_CURE = "choose another address with --web-listen"


class Web(Service):
    """Serves an instance's actions and events at `url`, to whoever has the `token`."""

    def __init__(
        self, options: Options, actions: Mapping[str, Action], dispatch: Callable[..., object], history: History
    ) -> None:
        super().__init__()
        self.token = _token()
        files = FilesInFolder(options.card_folder)
        with contextlib.ExitStack() as cleanup:
            listening = cleanup.enter_context(_listen(options))
            host, port = listening.getsockname()[:2]
            address = ipaddress.ip_address(host.partition("%")[0])
            api = Api(
                actions,
                functools.partial(dispatch, files=files),
                lambda after: EventBody(history.follow(after)),
                token=self.token,
                on_loopback=address.is_loopback,
            )
            self._server = HttpServer(listening, api.answer, max_body=MAX_REQUEST, refuse=refusal)
            cleanup.pop_all()
        if address.is_unspecified:
            address = ipaddress.ip_address(LOOPBACK if address.version == 4 else "::1")
        self.url = f"http://{address}:{port}" if address.version == 4 else f"http://[{address}]:{port}"
        self.page_url = f"{self.url}/#token={quote(self.token, safe='')}"
        self.environment = {URL_VARIABLE: self.url, TOKEN_VARIABLE: self.token}

    def report(self) -> Json:
        return {"web": {"url": self.url}}

    def close(self) -> None:
        self._server.close()


def _token() -> str:
    token = os.environ.get(TOKEN_VARIABLE, "").strip() or secrets.token_hex(16)
    if not re.fullmatch("[!-~]{1,512}", token):
        raise ArgumentError(
            f"{TOKEN_VARIABLE} does not fit into a header; give up to 512 ASCII characters without spaces"
        )
    return token


def _listen(options: Options) -> socket.socket:
    given = LOOPBACK if options.web_listen is None else options.web_listen.strip()
    if bare_port := re.fullmatch(":?([0-9]+)", given):
        raise ArgumentError(
            f"--web-listen takes HOST[:PORT]; give {LOOPBACK}:{bare_port[1]}, or 0.0.0.0 for all addresses"
        )
    host, port = host_and_port(given, None)
    if port is None and options.lasting:
        with contextlib.suppress(VcardError):
            return listen_on(host, DEFAULT_PORT, cure=_CURE)
    return listen_on(host, port or 0, cure=_CURE)
