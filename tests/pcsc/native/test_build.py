"""The C file compiles without a warning, and does its work under the sanitizers."""

import pytest

from tests.support.cards import fresh, send
from tests.support.pcsc import readers, require, run
from tests.support.pin_structures import BLOCK, verify
from vcard.services.pcsc import installation

pytestmark = pytest.mark.pcsc

SOURCE = installation.NATIVE_DRIVER.with_name("ifdvcard.c")
WARNINGS = ["-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]

CLIENT = f"""
from smartcard.scard import *
_, context = SCardEstablishContext(SCARD_SCOPE_USER)
for name in SCardListReaders(context, [])[1]:
    _, card, protocol = SCardConnect(context, name, SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1)
    for tag in (SCARD_ATTR_ATR_STRING, 0x0FB2, 0x0FB3, 0):
        SCardGetAttrib(card, tag), SCardSetAttrib(card, tag, [1, 2])
    print(SCardControl(card, 0x42330006, {list(verify("0020000108" + BLOCK))}))
    print(SCardTransmit(card, protocol, [0] * 65548))
    SCardReconnect(card, SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1, SCARD_RESET_CARD)
    SCardDisconnect(card, SCARD_UNPOWER_CARD)
"""


def test_with_all_warnings_and_the_sanitizers(tmp_path, monkeypatch, runtime):
    require("gcc")
    library = tmp_path / "driver.so"
    sanitizers = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    run("gcc", *WARNINGS, *sanitizers, "-O2", "-g", "-shared", "-fPIC", "-o", library, SOURCE)
    preload = run("gcc", "-print-file-name=libasan.so").stdout.strip()
    runtime.chmod(0o755)
    wrapper = runtime / "pcscd"
    # Without address randomisation, with whose wider form older sanitizers cannot start.
    wrapper.write_text(f'#!/bin/sh\nexec setarch -R env LD_PRELOAD={preload} {installation.find_pcscd()} "$@"\n')
    wrapper.chmod(0o755)
    monkeypatch.setenv("VCARD_PCSCD", str(wrapper))
    monkeypatch.setattr(installation, "NATIVE_DRIVER", library)

    with readers(fresh("smcb"), fresh("smcb"), pinpad="auto") as setup:
        pcscd = setup.service.process
        assert setup.python(CLIENT).stdout == "[0, [144, 0]]\n[0, [103, 0]]\n" * 2
        for _ in range(20):
            setup.rig.slots[1].eject()
            setup.rig.slots[1].insert()
        with setup.client(1) as client:
            assert send(client, "80200001") == "63C3"
        assert pcscd.poll() is None, "a sanitizer has ended pcscd"
