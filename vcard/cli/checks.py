"""Which checks `vcard doctor` runs on which system, and those that need more than one service."""

import logging
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

from vcard.errors import Error, VcardError
from vcard.instance.core import Instance
from vcard.options import Options
from vcard.services.pcsc import daemon, diagnosis
from vcard.services.pcsc.diagnosis import Finding
from vcard.services.pcsc.installation import VPCD_PORT
from vcard.system import platform

READ_EF_GDO = "00B0820000"
_WORKS_EVERYWHERE = "the library, card files, `vcard serve`, `vcard sicct`, the trust services and `vcard run --host`"


def findings(pki: Path | None, host: str | None, port: int | None) -> Iterator[Finding]:
    """Check what can exist on this system. On Linux, a vpcd is called only if `host` or `port` names one."""
    on_linux = platform.NAME == "Linux"
    if on_linux:
        yield from diagnosis.examine()
        yield _tokens()
    else:
        yield Finding("system", "ok", f"{platform.NAME} runs {_WORKS_EVERYWHERE}")
        try:
            platform.require_linux("`vcard exec`, like the PKCS#11 tokens,")
        except Error as error:
            yield Finding("readers", "note", str(error))
        yield diagnosis.permissions()
    if host or port:
        found = diagnosis.examine_vpcd(host or "localhost", port or VPCD_PORT)
        yield found if found.result == "ok" else found._replace(result="failed")
    elif not on_linux:  # Only `vcard run --host` needs a vpcd, so its absence is no failure.
        yield diagnosis.examine_vpcd("localhost", VPCD_PORT)
    yield _round_trip(_read_through_pcscd if on_linux else _read_in_process, pki)


def _tokens() -> Finding:
    from vcard.services.pkcs11.installation import find_module

    try:
        return Finding("pkcs11", "ok", str(find_module()))
    except VcardError as error:
        return Finding("pkcs11", "note", str(error))


def _round_trip(read_a_card: Callable[[Path | None], str], pki: Path | None) -> Finding:
    warnings = logging.getLogger(daemon.__name__)
    was_disabled, warnings.disabled = warnings.disabled, True  # The finding says the same.
    try:
        return Finding("round trip", "ok", read_a_card(pki))
    except (Error, OSError, subprocess.TimeoutExpired) as error:
        return Finding("round trip", "failed", str(error))
    finally:
        warnings.disabled = was_disabled


def _read_through_pcscd(pki: Path | None) -> str:
    with Instance(Options(readers=True, cards=["smcb"], pki=pki)) as instance:
        pcscd, slot = instance.service("readers").daemon, instance.rig.slots[0]
        answer, error = diagnosis.run_client(instance.environment, slot.name, READ_EF_GDO)
        if answer != slot.transmit(bytes.fromhex(READ_EF_GDO)).hex():
            raise VcardError(
                diagnosis.mismatch("pcscd", pcscd.protocol, error)
                or f"a PC/SC client got {error or f'the wrong answer {answer}'}; "
                "install libpcsclite1 in the same version as pcscd"
            )
    return f"libpcsclite read an SMC-B's ICCSN through a private pcscd with the {pcscd.driver_name} driver"


def _read_in_process(pki: Path | None) -> str:
    with Instance(Options(cards=["smcb"], pki=pki)) as instance:
        answer = instance.rig.slots[0].transmit(bytes.fromhex(READ_EF_GDO))
    if not answer.endswith(b"\x90\x00"):
        raise VcardError(f"a new SMC-B gave the wrong answer {answer.hex()}; install vcard again")
    return "started a vcard with a new SMC-B, and read its ICCSN without a reader"
