"""The checks of `vcard doctor` on how pcscd and vpcd are installed and set up."""

import contextlib
import os
import re
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from vcard.errors import VcardError
from vcard.services.pcsc import installation, versions
from vcard.services.pcsc.installation import SOCKET_VARIABLE, SYSTEM_SOCKET, Reader
from vcard.services.pcsc.monitor import Monitor
from vcard.services.pcsc.service import service_at
from vcard.services.pcsc.vpcd import advice
from vcard.services.pcsc.vpcd.connection import Connection
from vcard.system.workspace import runtime_folder

_CLIENT_TIMEOUT = 30
_ESTABLISHED = "01"
_LISTENING = "0A"
_TCP_ROW = re.compile(r"^ *\d+: [0-9A-F]+:([0-9A-F]{4}) \S+ ([0-9A-F]{2}) ", re.M)


class Finding(NamedTuple):
    """A note is something that vcard works around. The text of a note or a failure ends with the cure."""

    check: str
    result: Literal["ok", "note", "failed"]
    text: str


def examine() -> Iterator[Finding]:
    """Check pcscd, its drivers and its clients' way to it, on Linux."""
    polkit = False
    try:
        pcscd = installation.find_pcscd()
        build = installation.build_of(pcscd)
        polkit = build.has_polkit
        installation.require_libsystemd(pcscd, build)
        yield Finding("pcscd", "ok", pcscd)
        if build.release:
            release, served = ".".join(map(str, build.release)), versions.libraries_served(build.release)
            yield Finding("protocol", "ok", f"pcscd {release} serves {served}; others get {versions.MISMATCH:08X}")
    except VcardError as error:
        yield Finding("pcscd", "failed", str(error))
    yield from _drivers()
    yield permissions()
    yield from _running_daemon(polkit)


def examine_vpcd(host: str, port: int) -> Finding:
    """Whether a vpcd listens there, and at the next port too. vpcd drops a connection that gives no ATR unnoticed."""
    reached = 0
    for reader in service_at(host, port, min(installation.SLOTS_PER_READER, 0x10000 - port)).readers:
        try:
            Connection(reader.host, reader.port).abort()
        except (OSError, UnicodeError) as error:
            if not reached:
                return Finding("vpcd", "note", advice.out_of_reach(reader.host, reader.port, error))
            break
        reached += 1
    if reached == 1:
        return Finding("vpcd", "ok", f"{host}:{port} listens, with one slot; give `vcard run --host {host}` one CARD")
    return Finding("vpcd", "ok", f"{host}:{port} listens, and so does the next slot's port")


def run_client(variables: Mapping[str, str], *arguments: str) -> tuple[str, str]:
    """The output and the last error line of a client on libpcsclite. See `vcard.services.pcsc.library`."""
    client = subprocess.run(
        [sys.executable, "-m", "vcard.services.pcsc.library", *arguments],
        env={**os.environ, **variables},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=_CLIENT_TIMEOUT,
        check=False,
    )
    return client.stdout.strip(), client.stderr.strip().rpartition("\n")[2]


def mismatch(daemon: str, protocol: versions.Protocol | None, client_error: str) -> str | None:
    """The cause and the cure, if a client's error says that the daemon speaks another protocol."""
    if f"{versions.MISMATCH:08X}" not in client_error:
        return None
    return (
        f"{daemon} speaks protocol {protocol} and this system's libpcsclite another, so clients fail with "
        f"{versions.MISMATCH:08X}; {versions.MISMATCH_CURE}"
    )


def _drivers() -> Iterator[Finding]:
    native = installation.NATIVE_DRIVER.is_file()
    if native:
        yield Finding("native", "ok", str(installation.NATIVE_DRIVER))
    else:
        yield Finding(
            "native",
            "note",
            "vcard's own driver is not built, so vpcd serves: each insertion and removal takes up to 0.4 s, an idle "
            "card loses its PIN within a second, its ports face the network, and there are no attributes, PIN pad or "
            f"readers of one slot; {installation.BUILD_CURE}",
        )
    try:
        yield Finding("driver", "ok", str(installation.find_driver()))
    except VcardError as error:
        spare = native and not os.environ.get("VCARD_VPCD")
        yield Finding("driver", "note" if spare else "failed", str(error))


def permissions() -> Finding:
    """Whether vcard can make its private folder."""
    folder = runtime_folder()
    if os.access(folder, os.W_OK | os.X_OK):
        return Finding("permissions", "ok", f"sockets go in {folder}")
    return Finding("permissions", "failed", f"cannot write to {folder}; set TMPDIR to a folder of yours")


def _running_daemon(polkit: bool) -> Iterator[Finding]:
    path = installation.client_socket()
    monitor = Monitor(path)
    listed: dict[str, bool] | None = {}
    turned_away = False
    try:
        listed = monitor.readers()
        if listed is None:
            yield Finding("daemon", "note", f"{path} speaks a protocol unknown to vcard, so ejecting takes a second")
        else:
            yield Finding("daemon", "ok", f"{path} lists {', '.join(listed) or 'no reader'}")
    except (FileNotFoundError, ConnectionRefusedError):
        if path == SYSTEM_SOCKET:
            yield Finding("daemon", "note", "the system's pcscd is not running; `vcard run` will start one")
        else:
            yield Finding("daemon", "failed", f"no pcscd is at {path}; unset {SOCKET_VARIABLE}, or start `vcard run`")
    except PermissionError:
        yield Finding("daemon", "failed", f"you may not open {path}; change its mode, or use `vcard exec`")
    except OSError as error:
        turned_away = True
        yield Finding("daemon", "failed", f"{path} does not serve us ({error}); see polkit below, or restart pcscd")
    finally:
        monitor.close()
    if monitor.protocol:
        with contextlib.suppress(subprocess.TimeoutExpired):
            if explanation := mismatch(f"the pcscd at {path}", monitor.protocol, run_client({})[1]):
                yield Finding("protocol", "failed", explanation)
    yield _polkit(polkit, turned_away)
    if path == SYSTEM_SOCKET and listed is not None and not turned_away:
        yield from _ports(listed)


def _polkit(polkit: bool, turned_away: bool) -> Finding:
    cure = "allow org.debian.pcsc-lite.access_pcsc and access_card in a polkit rule, or use `vcard run --private`"
    # The daemon need not be the pcscd that we know, and older ones use polkit without an option to show for it.
    if turned_away:
        return Finding("polkit", "failed", f"pcscd hangs up on a client that polkit refuses; {cure}")
    if not polkit:
        return Finding("polkit", "ok", "this pcscd shows no sign of using it")
    return Finding("polkit", "note", f"the system's pcscd may refuse you over SSH or in a container; then {cure}")


def _ports(listed: dict[str, bool]) -> Iterator[Finding]:
    readers = installation.configured_readers()
    if not readers:
        folder = installation.SYSTEM_CONFIGURATION
        yield Finding("ports", "note", f"{folder} has no listening vpcd; `vcard run` will start a pcscd of its own")
    try:
        table = Path("/proc/net/tcp").read_text(encoding="ascii")
    except OSError:
        return
    states = {(int(port, 16), state) for port, state in _TCP_ROW.findall(table)}
    for reader in readers:
        yield _port(reader, listed, states)


def _port(reader: Reader, listed: dict[str, bool], states: set[tuple[int, str]]) -> Finding:
    port = reader.port
    listening = (port, _LISTENING) in states
    if reader.name in listed:
        if listed[reader.name] or (port, _ESTABLISHED) in states:
            return Finding("ports", "note", f"{port} is taken by a card; remove it, or use `vcard run --private`")
        return Finding("ports", "ok", f"{port} waits for a card")
    if listening:
        return Finding(
            "ports", "note", f"another program holds {port}; end it (`ss -ltp` names it) to free vpcd's port"
        )
    if listed:
        return Finding("ports", "note", f"pcscd has not loaded vpcd for {port}; run `sudo systemctl restart pcscd`")
    return Finding("ports", "ok", f"{port} is free")
