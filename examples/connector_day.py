"""A connector's day: discover a terminal, pair, verify the SMC-B's PIN, unlock an eGK, read it, and see it removed.

vcard pki export pki
vcard sicct smcb egk --pinpad auto -- python connector_day.py pki/sicct
"""

import os
import subprocess
import sys
from pathlib import Path

from vcard.errors import VcardError
from vcard.terminal import TerminalError, read_insured_data, unlock_egk
from vcard.terminal.sicct import EventKind, SicctClient, discover

SMCB, EGK = 1, 2
PIN_SMC = 0x01


def main(identity: Path) -> None:
    found = discover(os.environ.get("VCARD_SICCT_ADDRESS", "127.0.0.1"))
    print(f"Found {found.name} at {found.address}")

    def connect() -> SicctClient:
        certificate, key = identity / "connector.pem", identity / "connector.key"
        return SicctClient(found.address, certificate, key, ca=identity / "cas.pem")

    with connect() as terminal:
        secret = terminal.pair(f"KT:{found.mac.hex().upper()} MIT KON:example PAIREN OK?")
        paired_with = terminal.certificate
    print("Paired")

    with connect() as terminal:
        if terminal.certificate != paired_with:
            sys.exit("This is another terminal.")
        terminal.validate(secret)
        smcb = terminal.card(SMCB)
        terminal.verify_pin(SMCB, PIN_SMC, "PIN für SMC-B eingeben\x0fPIN.SMC:")
        print("PIN.SMC verified")

        egk = terminal.card(EGK, wait=30)
        unlock_egk(egk, smcb)
        print(f"Insured person: {read_insured_data(egk).find('Nachname')}")

        terminal.show("Bitte Karte entnehmen")
        # This stands in for the patient's hand.
        subprocess.run([sys.executable, "-m", "vcard", "eject", "--slot", "egk"], check=True, stdout=subprocess.DEVNULL)
        while terminal.next_event() != (EventKind.CARD_REMOVED, EGK):
            pass
        print("eGK removed")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        main(Path(sys.argv[1]))
    except (TerminalError, VcardError) as error:
        sys.exit(str(error))
