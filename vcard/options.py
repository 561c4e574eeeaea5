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
    """Use the usual ports and socket names if they are free, so that clients need not be told of them."""
    steering: bool = True
    """Listen on the steering socket."""
    shares_card_files: bool = False
    """Serve copies of the card files in `cards`, which stay free for others. The trust services follow them."""
    driver_timeout: float | None = None
    """Seconds after which the native driver gives up on a call that this process is too blocked to answer."""

    pki: PkiSource = option(
        None,
        "--pki",
        "cards",
        "The folder of the test PKI, which issues new cards' certificates. Default: one per user, made on first use.",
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
        "Provide at least N slots, so that cards can be inserted later.",
        metavar="N",
        bounds=(0, MAX_SLOTS),
        in_pytest="4",
    )
    atrs: Sequence[str] = option(
        (), "--atr", "cards", "Give all cards this ATR, or only the card in SLOT.", metavar="[SLOT=]HEX"
    )
    pinpad: str | None = option(
        None,
        "--pinpad",
        "cards",
        "Add a PIN pad. With manual it waits for `vcard keypad`; with auto it types the card's right PIN.",
        choices=PINPAD_MODES,
        in_pytest="",
    )

    trust: bool = option(False, "--trust", "services", "Serve a trust list, and OCSP answers for the cards.")
    trust_host: str | None = option(
        None,
        "--trust-listen",
        "trust",
        "The address on which the trust list and OCSP are served. Default: 127.0.0.1.",
        metavar="HOST[:PORT]",
    )
    trust_port: int | None = option(
        None,
        "--trust-port",
        "trust",
        "The port of the trust list and OCSP. Default: 8470, or a free one if that is taken or a COMMAND is run.",
        metavar="PORT",
        bounds=_PORTS,
    )
    trust_name: str | None = option(
        None,
        "--trust-name",
        "trust",
        "The address of the trust services that is written into the trust list and into new cards' certificates.",
        metavar="HOST[:PORT]",
    )

    web: bool = option(
        False, "--web", "services", "Serve the HTTP API and the page. Set VCARD_WEB_TOKEN to choose their token."
    )
    web_listen: str | None = option(
        None,
        "--web-listen",
        "services",
        "The API's address. Default: 127.0.0.1:8471, or a free port if that is taken or a COMMAND is run.",
        metavar="HOST[:PORT]",
    )
    card_folder: Path | None = option(
        None,
        "--cards",
        "services",
        "Let API requests name the card files and documents in this folder. They can name no others.",
        kind=Path,
        metavar="DIR",
        in_pytest="",
    )

    reader_names: Sequence[str] = option(
        (),
        "--reader-name",
        "readers",
        "The name of the first reader. A second name is the second reader's, and so on.",
        metavar="NAME",
        # This differs from the name of the system's vpcd reader, so that a test notices if it talks to the wrong pcscd.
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
        False, "--short-apdus", "readers", "Make the readers refuse extended APDUs.", in_pytest="false"
    )
    pkcs11: bool = option(False, "--pkcs11", "readers", "Also serve the cards as PKCS#11 tokens.")

    vpcd_host: str | None = option(
        None,
        "--host",
        "run",
        "Put the cards into the readers of the vpcd driver that runs on HOST. Default: localhost.",
        metavar="HOST",
    )
    vpcd_port: int | None = option(
        None, "--port", "run", "The port of that vpcd's first slot. Default: 35963.", metavar="PORT", bounds=(1, 0xFFFF)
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
        "The terminal's TCP and UDP port. Default: 4742, or a free one if a COMMAND is run.",
        metavar="PORT",
        bounds=_PORTS,
    )
    state: Path | None = option(
        None,
        "--state",
        "terminal",
        "Keep the terminal's pairings and MAC address in this file, and its gSMC-KT in a card file beside it.",
        kind=Path,
        metavar="FILE",
    )
    client_cas: Sequence[Path] = option(
        (),
        "--client-ca",
        "terminal",
        "Also accept connectors whose certificates come from the CAs in FILE, besides those of the test PKI.",
        kind=Path,
        metavar="FILE",
    )
    accounts: Sequence[str] = option(
        (),
        "--account",
        "terminal",
        "Replace the administrator's account, admin:admin. If NAME is user, set that account's password instead.",
        metavar="NAME:PASSWORD",
    )
    announce: Sequence[str] = option(
        (),
        "--announce",
        "terminal",
        "Announce the terminal to this host or broadcast address when it starts or is renamed.",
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
