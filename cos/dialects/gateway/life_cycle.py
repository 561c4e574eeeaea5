"""Which command an object takes in which state, whatever its access rules say [3.3.2, tables 9 to 14]."""

from cos.dialects.gateway.objects import Key, KeyPair
from cos.engine.policies import Variant
from cos.model.access import modes
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject
from cos.wire.status import SW, Refusal

INITIALISATION, ACTIVE, DEACTIVATED, TERMINATED = LifeCycle

SET_PIN = modes.CHANGE_REFERENCE_DATA.only(p1=0x01)
CHANGE_PIN = modes.CHANGE_REFERENCE_DATA.only(p1=0x00)

# A command that is not listed computes with a key or PIN, and needs it active.
_STATES = {
    modes.CREATE_FILE: (INITIALISATION, ACTIVE),
    modes.CREATE_KEY: (INITIALISATION, ACTIVE),
    modes.DELETE_FILE: (INITIALISATION, ACTIVE, DEACTIVATED, TERMINATED),
    modes.ACTIVATE_FILE: (INITIALISATION, ACTIVE, DEACTIVATED),
    modes.DEACTIVATE_FILE: (INITIALISATION, ACTIVE, DEACTIVATED),
    modes.TERMINATE_DF.only(p1=0x00, p2=0x00): (INITIALISATION, ACTIVE, DEACTIVATED, TERMINATED),
    modes.TERMINATE_EF: (INITIALISATION, ACTIVE, DEACTIVATED, TERMINATED),
    modes.READ_BINARY: (INITIALISATION, ACTIVE),
    modes.UPDATE_BINARY: (INITIALISATION, ACTIVE),
    modes.READ_RECORD: (INITIALISATION, ACTIVE),
    modes.UPDATE_RECORD: (INITIALISATION, ACTIVE),
    modes.APPEND_RECORD.only(p1=0x00): (INITIALISATION, ACTIVE),
    modes.DELETE_KEY: (INITIALISATION, ACTIVE, DEACTIVATED),
    modes.ACTIVATE_KEY: (ACTIVE, DEACTIVATED),
    modes.DEACTIVATE_KEY: (ACTIVE, DEACTIVATED),
    modes.GENERATE_KEY: (INITIALISATION, DEACTIVATED),
    modes.GENERATE_AND_EXPORT_KEY: (INITIALISATION, DEACTIVATED),
    modes.EXPORT_PUBLIC_KEY: (ACTIVE, DEACTIVATED),
    SET_PIN: (INITIALISATION,),
    CHANGE_PIN: (ACTIVE,),
}


def check(command: Variant, target: CardObject) -> None:
    mode = command.mode
    if isinstance(target, Key):
        if mode is not modes.DELETE_KEY:
            check_folder(target)
        if isinstance(target, KeyPair) and target.temporary:
            return  # A temporary key pair is always active, and can still be generated anew at any time [3.2.4.2.3].
        state = target.life_cycle
    else:
        state = target.logical_life_cycle
    listed = _STATES.get(mode)
    if state in (listed or (ACTIVE,)):
        return
    if listed is None and state is INITIALISATION:
        raise Refusal(SW.EXECUTION_ERROR, f"{target.name} is still empty")
    raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{target.name} takes no {command.name} while {state.name.lower()}")


def check_folder(key: Key) -> None:
    """Refuse to use a key whose folder is deactivated or terminated."""
    state = key.folder.logical_life_cycle
    if state > ACTIVE:
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"the folder of {key.name} is {state.name.lower()}")
