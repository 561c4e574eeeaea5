"""A connector reads an eGK's insured data, with an SMC-B or HBA in a second reader.

vcard exec smcb egk -- python examples/read_insured_data.py
"""

import argparse
import sys

from cryptography import x509
from smartcard.Exceptions import SmartcardException
from smartcard.pcsc.PCSCExceptions import BaseSCardException
from smartcard.System import readers

from vcard import terminal
from vcard.terminal import Connection, LogRecord, TerminalError

AUTHENTICATION_CERTIFICATE = 0x01  # its SFI in DF.ESIGN, on both cards
SHOWN = {
    "Number": "Versicherten_ID",
    "First name": "Vorname",
    "Last name": "Nachname",
    "Born": "Geburtsdatum",
    "Insurer": "Kostentraeger/Name",
    "Exempt from co-payments": "Zuzahlungsstatus/Status",
}


def connect(index: int) -> Connection:
    available = readers()
    if not 0 <= index < len(available):
        raise TerminalError(f"there is no reader {index}; run this under `vcard exec smcb egk --`")
    connection = available[index].createConnection()
    connection.connect()
    return Connection(connection)


def holder_name(professional: Connection) -> str:
    professional.select(terminal.DF_ESIGN)
    certificate = x509.load_der_x509_certificate(professional.read_file(AUTHENTICATION_CERTIFICATE))
    return str(certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)[0].value)


def read(professional: Connection, egk: Connection, pin: str) -> None:
    terminal.authenticate_role(verifier=professional, prover=egk)  # the eGK shows that it is genuine
    terminal.unlock_egk(egk, professional, pin)
    data = terminal.read_insured_data(egk)
    if data.protected is None:  # A card that has lost power meanwhile answers as it does to a role without the right.
        terminal.unlock_egk(egk, professional)
        data = terminal.read_insured_data(egk)
    if data.update_open:
        raise TerminalError("an update of the card was never finished; the insurer must repeat it")

    # Protected data are handed out only once the access is on record.
    record = None
    if data.protected is not None:
        record = LogRecord(iccsn=terminal.read_iccsn(professional), name=holder_name(professional))
        terminal.write_log(egk, record)

    for label, path in SHOWN.items():
        print(f"{label}: {data.find(path) or '-'}")
    print(f"Logged: read by {record.name}" if record else "This role may not read the protected data.")


def main() -> None:
    parser = argparse.ArgumentParser(description="Read an eGK's insured data as a connector does.")
    parser.add_argument("--professional", type=int, default=0, help="the reader of the SMC-B or HBA (default 0)")
    parser.add_argument("--egk", type=int, default=1, help="the reader of the eGK (default 1)")
    parser.add_argument("--pin", default="123456", help="the PIN of the SMC-B or HBA (default 123456)")
    arguments = parser.parse_args()
    try:
        read(connect(arguments.professional), connect(arguments.egk), arguments.pin)
    except (TerminalError, SmartcardException, BaseSCardException) as error:
        sys.exit(f"read_insured_data: {error}")


if __name__ == "__main__":
    main()
