"""The services that an instance can run. Each is imported only when it starts, so one that is off costs nothing."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from vcard.options import OptionError, Options
from vcard.services.service import Json, Service
from vcard.slots import steering

if TYPE_CHECKING:
    from vcard.instance.core import Instance


class ServiceKind(NamedTuple):
    """`if_missing` completes "that vcard …". One that starts `before_cards` may shape them, or get ready meanwhile."""

    is_wanted: Callable[[Options], bool]
    start: Callable[[Instance, Options], Service]
    if_missing: str
    before_cards: bool = False


def _readers(instance: Instance, options: Options) -> Service:
    from vcard.services.pcsc.readers import start_readers

    return start_readers(options, instance.workspace)


def _tokens(instance: Instance, options: Options) -> Service:
    """They are the cards in our pcscd's readers; without one, those that clients here see."""
    from vcard.services.pkcs11.service import TokenService, listen

    if "readers" in instance.services and not instance.services["readers"].environment:
        raise OptionError("--pkcs11 needs the pcscd behind that vpcd; run `vcard pkcs11` where it is")
    return TokenService(instance.workspace, listen(instance.workspace, lasting=options.lasting), instance.environment)


def _trust(instance: Instance, options: Options) -> Service:
    from vcard.services.trust.service import Trust
    from vcard.system.listener import LOOPBACK

    # A command is told the address, and may run beside others, so it leaves the usual port alone.
    port = 0 if options.trust_port is None and not options.lasting else options.trust_port
    host = options.trust_host or LOOPBACK
    trust = Trust(instance.rig.pki, host=host, port=port, name=options.trust_name, workspace=instance.workspace)
    trust.watch(instance.rig)
    return trust


def _terminal(instance: Instance, options: Options) -> Service:
    assert instance.terminal_setup
    return instance.terminal_setup.start(instance.rig)


def _web(instance: Instance, options: Options) -> Service:
    from vcard.instance.actions import ACTIONS
    from vcard.services.web.service import Web

    return Web(options, ACTIONS, instance.dispatch, instance.history)


class _Steering(Service):
    def __init__(self, instance: Instance, options: Options) -> None:
        from vcard.slots.steering.server import SteeringServer

        super().__init__()
        self._path = instance.workspace.folder / steering.SOCKET_NAME
        self._server = SteeringServer(self._path, instance.dispatch)
        self.environment = {steering.SOCKET_VARIABLE: str(self._path)}

    def report(self) -> Json:
        return {"control": str(self._path)}

    def close(self) -> None:
        self._server.close()


# In the order of their start. Those that take requests come last, so that whoever reaches one finds all else ready.
SERVICES = {
    "readers": ServiceKind(lambda options: options.readers, _readers, "has no readers; use `vcard run`", True),
    "tokens": ServiceKind(lambda options: options.pkcs11, _tokens, "serves no tokens; start it with --pkcs11", True),
    "trust": ServiceKind(
        lambda options: options.wants_trust, _trust, "runs no trust services; start it with --trust", True
    ),
    "terminal": ServiceKind(lambda options: options.terminal, _terminal, "is no card terminal; use `vcard sicct`"),
    "steering": ServiceKind(lambda options: options.steering, _Steering, "has no steering socket; set `steering`"),
    "web": ServiceKind(lambda options: options.wants_web, _web, "serves no API; start it with --web"),
}
