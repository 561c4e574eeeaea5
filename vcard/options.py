"""All that shapes a running vcard. The command line's options and the pytest plugin's settings are made from it.

The plugin loads this module in every pytest run, so it imports no card code.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from vcard.errors import ArgumentError

if TYPE_CHECKING:
    from vcard.card import Card
    from vcard.storage.pki import PkiSource

PINPAD_MODES = ("manual", "auto")
DRIVERS = ("native", "vpcd")
MAX_SLOTS = 255


class OptionError(ArgumentError):
    """An option has a wrong value, or contradicts another."""


class Spelling(NamedTuple):
    """How an option is given. `group` says which commands have the flag.

    The plugin has the setting `vcard_FLAG` if `in_pytest` gives its default; see `pytest_name`.
    """

    flag: str
    group: str
    help: str
    kind: type = str
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    bounds: tuple[int, int] | None = None
    is_repeatable: bool = False
    variable: str | None = None
    in_pytest: str | None = None

    @property
    def pytest_name(self) -> str:
        """The keyword of the marker, which is also the setting's name less `vcard_`."""
        return self.flag.removeprefix("--").replace("-", "_") + ("s" if self.is_repeatable else "")

    @property
    def expects(self) -> str:
        """The values that it takes, if it does not take any."""
        if not self.bounds:
            return " or ".join(self.choices)
        low, high = self.bounds
        return f"{low} or {high}" if high == low + 1 else f"a number from {low} to {high}"

    def takes(self, value: object) -> bool:
        """Whether the value is within its bounds or among its choices."""
        if self.bounds:
            return isinstance(value, int) and self.bounds[0] <= value <= self.bounds[1]
        return not self.choices or value in self.choices


def option(default: object, flag: str, group: str, help: str, **details: Any) -> Any:
    """Declare a field of `Options` that users can give. The details are those of `Spelling`."""
    inferred: dict[str, Any] = {"kind": bool if default is False else int if "bounds" in details else str}
    spelling = Spelling(flag, group, help, **inferred | details, is_repeatable=default == ())
    return field(default=default, metadata={"spelling": spelling})


_PORTS = (0, 0xFFFF)


@dataclass(frozen=True, kw_only=True)
class Options:
    """What an `Instance` runs. By default that is no card and no service but the steering socket."""

    cards: Sequence[Card | str | os.PathLike[str]] = ()
    """Card n goes into slot n."""
    readers: bool = False
    """The slots are PC/SC readers."""
    terminal: bool = False
    """The slots are those of a SICCT card terminal, which gets a gSMC-KT in one more slot unless it has one."""
    lasting: bool = False
    """Prefer the usual ports and socket names, which clients find unprompted, to free ones."""
    steering: bool = True
    """Listen on the steering socket."""
    shares_card_files: bool = False
    """Serve copies of the card files in `cards`, which stay free for others. The trust services follow them."""
    driver_timeout: float | None = None
    """Seconds after which the native driver gives up on a call, if this process does not run."""

    pki: PkiSource = option(
        None,
        "--pki",
        "cards",
        "The test PKI that issues new cards' certificates. Default: one per user, made on first use.",
        kind=Path,
        metavar="DIR",
        variable="VCARD_PKI",
    )
    contactless: bool = option(
        False, "--contactless", "cards", "Reach the card over its contactless interface, under the rules for it."
    )
    slots: int | None = option(
        None,
        "--slots",
        "cards",
        "At least N slots, to insert cards into later.",
        metavar="N",
        bounds=(0, MAX_SLOTS),
        in_pytest="4",
    )
    atrs: Sequence[str] = option(
        (), "--atr", "cards", "Another ATR for all cards, or for one slot's.", metavar="[SLOT=]HEX"
    )
    pinpad: str | None = option(
        None,
        "--pinpad",
        "cards",
        "A keypad: manual waits for `vcard keypad`, and auto types the card's right PIN.",
        choices=PINPAD_MODES,
        in_pytest="",
    )

    trust: bool = option(False, "--trust", "services", "Serve a trust list, and OCSP answers for the cards.")
    trust_host: str | None = option(
        None, "--trust-listen", "trust", "The trust services' address. Default: 127.0.0.1.", metavar="HOST[:PORT]"
    )
    trust_port: int | None = option(
        None,
        "--trust-port",
        "trust",
        "Their port. Default: 8470; a free one for a COMMAND, or if that is taken.",
        metavar="PORT",
        bounds=_PORTS,
    )
    trust_name: str | None = option(
        None, "--trust-name", "trust", "What the list and new cards give as their address.", metavar="HOST[:PORT]"
    )

    web: bool = option(False, "--web", "services", "Serve the HTTP API, which takes the token in VCARD_WEB_TOKEN.")
    web_listen: str | None = option(
        None,
        "--web-listen",
        "services",
        "The API's address. Default: 127.0.0.1:8471; a free port for a COMMAND, or if that is taken.",
        metavar="HOST[:PORT]",
    )
    card_folder: Path | None = option(
        None,
        "--cards",
        "services",
        "The only folder whose card files and documents the API may name.",
        kind=Path,
        metavar="DIR",
        in_pytest="",
    )

    reader_names: Sequence[str] = option(
        (),
        "--reader-name",
        "readers",
        "The name of a reader. Give further ones for further readers.",
        metavar="NAME",
        # Unlike the system's vpcd reader, so that a client which talks to the wrong daemon can be told.
        in_pytest="vcard Test Reader",
    )
    driver: str | None = option(
        None,
        "--driver",
        "readers",
        "The reader driver of a pcscd that vcard starts. Default: native, where it is built.",
        choices=DRIVERS,
        in_pytest="",
    )
    slots_per_reader: int = option(
        2,
        "--slots-per-reader",
        "readers",
        "How many slots each reader has. Default: 2.",
        metavar="1|2",
        bounds=(1, 2),
        in_pytest="2",
    )
    short_apdus: bool = option(
        False, "--short-apdus", "readers", "Readers that cannot carry extended APDUs.", in_pytest="false"
    )
    pkcs11: bool = option(False, "--pkcs11", "readers", "Also serve the cards as PKCS#11 tokens.")

    vpcd_host: str | None = option(
        None, "--host", "run", "Use the vpcd that runs on HOST. Default: localhost.", metavar="HOST"
    )
    vpcd_port: int | None = option(
        None, "--port", "run", "Its first slot's port. Default: 35963.", metavar="PORT", bounds=(1, 0xFFFF)
    )
    private: bool = option(False, "--private", "run", "Start a pcscd for you alone, even if the system has one.")
    socket: Path | None = option(
        None, "--socket", "run", "Start a pcscd that any user can reach at this path.", kind=Path, metavar="PATH"
    )

    terminal_listen: str | None = option(
        None, "--listen", "terminal", "The terminal's IPv4 address. Default: 127.0.0.1.", metavar="HOST[:PORT]"
    )
    terminal_port: int | None = option(
        None,
        "--port",
        "terminal",
        "Its TCP and UDP port. Default: 4742; a free one for a COMMAND.",
        metavar="PORT",
        bounds=_PORTS,
    )
    state: Path | None = option(
        None,
        "--state",
        "terminal",
        "Keep the pairings and the MAC address in this file, and the gSMC-KT beside it.",
        kind=Path,
        metavar="FILE",
    )
    client_cas: Sequence[Path] = option(
        (),
        "--client-ca",
        "terminal",
        "Take connectors of these CAs too, not only those of the test PKI.",
        kind=Path,
        metavar="FILE",
    )
    accounts: Sequence[str] = option(
        (),
        "--account",
        "terminal",
        "An administrator in place of admin:admin, or with the name user, that account's password.",
        metavar="NAME:PASSWORD",
    )
    announce: Sequence[str] = option(
        (),
        "--announce",
        "terminal",
        "Tell this host or broadcast address of each start and new name. Default: nobody.",
        metavar="HOST[:PORT]",
    )

    def __post_init__(self) -> None:
        for name, spelling in spellings():
            if (value := getattr(self, name)) is not None and not spelling.takes(value):
                raise OptionError(f"{name} cannot be {value!r}; give {spelling.expects}")
        for each in fields(self):
            if each.default == () and isinstance(getattr(self, each.name), str | os.PathLike):
                raise OptionError(f"{each.name} takes several; give a list, even of one")
        if self.readers and self.terminal:
            raise OptionError("the slots are either readers or a terminal's; start one instance for each")
        if self.terminal and self.contactless:
            raise OptionError("The terminal has only slots with contacts; leave out --contactless")

    @property
    def slot_count(self) -> int:
        """How many slots there are, less one that a terminal adds for its gSMC-KT."""
        return max(len(self.cards), self.slots or 0)

    @property
    def wants_trust(self) -> bool:
        """An address alone starts the trust services too."""
        return self.trust or (self.trust_host, self.trust_port, self.trust_name) != (None, None, None)

    @property
    def wants_web(self) -> bool:
        """An address or a folder alone starts the API too."""
        return self.web or (self.web_listen, self.card_folder) != (None, None)


def spellings() -> Iterator[tuple[str, Spelling]]:
    """Each option that users can give, with its field's name."""
    return ((each.name, each.metadata["spelling"]) for each in fields(Options) if each.metadata)
