"""The two security states [3.3.1], and the rules that the module gives to what is created at run time [table 17]."""

from collections.abc import Iterable, Mapping

from cos.dialects.gateway.coding import OPERATION, CryptoAlg, Usage
from cos.model.access import modes
from cos.model.access.conditions import Aut, Condition, SmMac
from cos.model.access.modes import Mode
from cos.model.access.rules import Rules, Scope

Table = Mapping[Mode, Condition]

PACE = SmMac(Aut("PIN.GW"))
PACE_AUTH = PACE & (Aut("Key.GWA_AUT_1") | Aut("Key.GWA_AUT_2"))

# The scope covers every life cycle state, since `life_cycle` applies tables 9 to 14 to all objects alike.
IN_OPERATION = Scope(life_cycle=None, se=OPERATION)

FOLDER_MANAGEMENT = (
    modes.CREATE_FILE,
    modes.CREATE_KEY,
    modes.ACTIVATE_FILE,
    modes.DEACTIVATE_FILE,
    modes.TERMINATE_DF,
)
FILE_MANAGEMENT = (modes.DELETE_FILE, modes.ACTIVATE_FILE, modes.DEACTIVATE_FILE, modes.TERMINATE_EF)
BINARY_ACCESS = (modes.READ_BINARY, modes.UPDATE_BINARY)
RECORD_ACCESS = (modes.READ_RECORD, modes.UPDATE_RECORD, modes.APPEND_RECORD)
KEY_MANAGEMENT = (modes.DELETE_KEY, modes.ACTIVATE_KEY, modes.DEACTIVATE_KEY)
KEY_GENERATION = (modes.GENERATE_KEY, modes.GENERATE_AND_EXPORT_KEY)

CREATED_FOLDER = Rules({IN_OPERATION: dict.fromkeys((*FOLDER_MANAGEMENT, modes.DELETE_FILE), PACE_AUTH)})
CREATED_TRANSPARENT_FILE = Rules({IN_OPERATION: dict.fromkeys(BINARY_ACCESS + FILE_MANAGEMENT, PACE_AUTH)})
CREATED_RECORD_FILE = Rules({IN_OPERATION: dict.fromkeys(RECORD_ACCESS + FILE_MANAGEMENT, PACE_AUTH)})

_FILLING: Table = {**dict.fromkeys(KEY_GENERATION, PACE_AUTH), modes.EXPORT_PUBLIC_KEY: PACE}

# A combination that is not listed is "nicht relevant": such a key can be managed, and never used [4.4.1].
KEY_PAIR_USES: Mapping[tuple[Usage, CryptoAlg], Table] = {
    (Usage.AT, CryptoAlg.ECKA_EG): {**_FILLING, modes.GENERAL_AUTHENTICATE: PACE},
    (Usage.AT, CryptoAlg.ECDSA_PLAIN_SIGNATURES): {**_FILLING, modes.INTERNAL_AUTHENTICATE: PACE},
    (Usage.DST, CryptoAlg.ECDSA_PLAIN_SIGNATURES): {**_FILLING, modes.PSO_COMPUTE_DIGITAL_SIGNATURE: PACE},
}
PUBLIC_KEY_USES: Mapping[tuple[Usage, CryptoAlg], Table] = {
    (Usage.AT, CryptoAlg.ECKA_EG): {modes.GENERAL_AUTHENTICATE: PACE},
    (Usage.DST, CryptoAlg.ECDSA_PLAIN_SIGNATURES): {modes.PSO_VERIFY_DIGITAL_SIGNATURE: PACE},
    (Usage.DST, CryptoAlg.ECDSA_PLAIN_SHA): {modes.PSO_VERIFY_CERTIFICATE: PACE_AUTH},
}


def key_table(uses: Mapping[tuple[Usage, CryptoAlg], Table], usage: Usage, algorithms: Iterable[CryptoAlg]) -> Table:
    """Return the rules in SE 01 of a key that the administrator manages."""
    table = dict.fromkeys(KEY_MANAGEMENT, PACE_AUTH)
    for algorithm in algorithms:
        table.update(uses.get((usage, algorithm), {}))
    return table
