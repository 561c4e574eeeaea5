"""Where each command is specified."""

import functools

from cos.engine import Exchange

# By section, in the order of its subsections. Generation 1 follows gemSpec_COS where its own documents are silent.
_HEALTH = {
    "14.2": "ACTIVATE, CREATE, DEACTIVATE, DELETE, LOAD APPLICATION, SELECT, TERMINATE CARD USAGE, TERMINATE DF, "
    "TERMINATE",
    "14.3": "ERASE BINARY, READ BINARY, SEARCH BINARY, SET LOGICAL EOF, UPDATE BINARY, WRITE BINARY",
    "14.4": "ACTIVATE RECORD, APPEND RECORD, DEACTIVATE RECORD, DELETE RECORD, ERASE RECORD, READ RECORD, "
    "SEARCH RECORD, UPDATE RECORD",
    "14.6": "CHANGE REFERENCE DATA, DISABLE VERIFICATION REQUIREMENT, ENABLE VERIFICATION REQUIREMENT, "
    "GET PIN STATUS, RESET RETRY COUNTER, VERIFY",
    "14.7": "EXTERNAL AUTHENTICATE, GENERAL AUTHENTICATE, GET SECURITY STATUS KEY, INTERNAL AUTHENTICATE",
    "14.8": "PSO COMPUTE CRYPTOGRAPHIC CHECKSUM, PSO COMPUTE DIGITAL SIGNATURE, PSO DECIPHER, PSO ENCIPHER, PSO HASH, "
    "PSO TRANSCIPHER, PSO VERIFY CERTIFICATE/PSO VERIFY RSA CERTIFICATE, PSO VERIFY CRYPTOGRAPHIC CHECKSUM, "
    "PSO VERIFY DIGITAL SIGNATURE",
    "14.9": "ENVELOPE, FINGERPRINT, GENERATE ASYMMETRIC KEY PAIR, GET CHALLENGE, GET RANDOM, GET RESPONSE, "
    "LIST PUBLIC KEY, MANAGE CHANNEL, MSE",
}
_GATEWAY = {
    "4.2": "SELECT, CREATE FILE, DELETE FILE, ACTIVATE FILE, DEACTIVATE FILE, TERMINATE DF, TERMINATE EF",
    "4.3": "READ BINARY, UPDATE BINARY, READ RECORD, UPDATE RECORD, APPEND RECORD",
    "4.4": "CREATE KEY, DELETE KEY, ACTIVATE KEY, DEACTIVATE KEY",
    "4.5": "GENERATE/EXPORT PUBLIC KEY, PSO COMPUTE DIGITAL SIGNATURE, PSO VERIFY DIGITAL SIGNATURE, "
    "PSO VERIFY CERTIFICATE, GENERAL AUTHENTICATE, EXTERNAL AUTHENTICATE, INTERNAL AUTHENTICATE",
    "4.6": "MSE SET, MSE RESTORE",
    "4.7": "GET CHALLENGE",
    "4.8": "CHANGE REFERENCE DATA",
    "4.9": "TERMINATE CARD USAGE",
    "4.10": "MANAGE CHANNEL",
}
_DOCUMENTS = {
    "health": ("gemSpec_COS", _HEALTH),
    "health-g1": ("gemSpec_COS", _HEALTH),
    "gateway": ("TR-03109-2", _GATEWAY),
}


def clause_of(exchange: Exchange) -> str | None:
    """None for a command that the card does not know or never got, and for a memory card, which has no commands."""
    return clause(exchange.dialect, exchange.name) if exchange.dialect and exchange.name else None


@functools.cache
def clause(dialect: str, command: str) -> str | None:
    """That of the longest name with which the command's begins, since a variant's name goes on after it."""
    document, sections = _DOCUMENTS.get(dialect, ("", {}))
    found = {
        name: f"{document} {section}.{number}"
        for section, commands in sections.items()
        for number, names in enumerate(commands.split(", "), 1)
        for name in names.split("/")
        if command.startswith(name)
    }
    return found[max(found, key=len)] if found else None
