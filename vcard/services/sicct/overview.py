"""What `vcard status` says of the terminal. A shared secret is never part of it [gemSpec_KT TIP1-A_3047]."""

import hashlib
from collections.abc import Mapping

from vcard.services.service import Json
from vcard.services.sicct.context import Condition, Device
from vcard.services.sicct.line import Connection
from vcard.services.sicct.memory import BLOCKS
from vcard.terminal.sicct.wire import TERMINAL

_OUTAGES = {Condition.HUNG: "hangs; `vcard terminal reboot` ends that", Condition.BOOTING: "is booting"}


def fingerprint(der: bytes) -> str:
    """Return the SHA-256 fingerprint, formatted as OpenSSL prints it."""
    return hashlib.sha256(der).digest().hex(":").upper()


def describe(address: str, device: Device, connection: Connection | None, certificates: Mapping[str, bytes]) -> Json:
    """Return the terminal's part of the status. `certificates` are the gSMC-KT's, by family."""
    memory, state = device.memory, connection.state if connection else None
    facts: Json = {
        "address": address,
        "name": memory.name_of(TERMINAL),
        "mac": memory.mac.hex(":").upper(),
        "firmware": memory.firmware_text,
        "condition": str(device.condition),
        "fingerprints": {family: fingerprint(der) for family, der in certificates.items()},
        "pairings": len(memory.blocks),
        "pairing_blocks": [
            {"block": number, "keys": [fingerprint(key) for key in block.keys]}
            for number, block in enumerate(memory.blocks, 1)
        ],
        "client": state.standing.name.lower() if state else None,
        "connection": None,
    }
    if connection and state:
        facts["connection"] = {
            "host": connection.host,
            "family": state.identity.family,
            "key": state.client.key and fingerprint(state.client.key),
            "flaw": state.client.flaw or None,
            "session": state.session and ("admin" if state.session.is_admin else "control"),
        }
    return {"sicct": facts, "notes": _notes(facts)}


def _notes(facts: Json) -> list[str]:
    client = f"{facts['client']} client" if facts["client"] else "no client"
    place = f"terminal {facts['name']} at {facts['address']}, MAC {facts['mac']}, firmware {facts['firmware']}"
    lines = [f"{family.upper()} fingerprint (SHA-256) {each}" for family, each in facts["fingerprints"].items()]
    for block in facts["pairing_blocks"]:
        lines.append(f"pairing {block['block']}: {', '.join(f'key {key[:11]}' for key in block['keys']) or 'no key'}")
    if outage := _OUTAGES.get(facts["condition"]):
        lines.append(f"fault: the terminal {outage}")
    return [f"{place}, {facts['pairings']} of {BLOCKS} pairings, {client}", *(f"   {line}" for line in lines)]
