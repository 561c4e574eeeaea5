"""What status words mean [ISO 7816-4; gemSpec_COS 16.2]."""

from cos.wire.status import SW

_LOW_NIBBLE = 0x0F

_MEANINGS: dict[int, str] = {
    SW.OK: "success",
    SW.DATA_TRUNCATED: "data cut short",
    0x6281: "data may be corrupted",
    SW.END_REACHED: "end of file or record reached, or nothing found",
    SW.FILE_DEACTIVATED: "file deactivated",
    SW.FILE_TERMINATED: "file terminated",
    SW.RECORD_DEACTIVATED: "record deactivated",
    SW.PASSWORD_DISABLED: "password disabled",
    SW.AUTHENTICATION_FAILED: "authentication failed",
    SW.NO_AUTHENTICATION: "not authenticated, or 15 tries left",
    SW.EXECUTION_ERROR: "execution error",
    SW.MEMORY_FAILURE: "memory failure",
    SW.WRONG_LENGTH: "wrong length",
    SW.CHANNEL_CLOSED: "logical channel not open",
    SW.SECURE_MESSAGING_UNSUPPORTED: "secure messaging not supported",
    SW.LAST_COMMAND_EXPECTED: "last command of the chain expected",
    SW.CHAINING_UNSUPPORTED: "command chaining not supported",
    SW.COMMAND_INCOMPATIBLE: "command incompatible with the object",
    SW.SECURITY_STATUS_NOT_SATISFIED: "security status not satisfied",
    SW.BLOCKED: "blocked or expired",
    SW.REFERENCE_DATA_UNUSABLE: "reference data not usable",
    SW.CONDITIONS_NOT_SATISFIED: "conditions of use not satisfied",
    SW.NO_CURRENT_EF: "no current EF",
    SW.SM_OBJECT_MISSING: "secure messaging data object missing",
    SW.SM_OBJECT_INCORRECT: "incorrect secure messaging",
    SW.WRONG_DATA: "wrong data",
    SW.UNSUPPORTED_FUNCTION: "function not supported",
    SW.FILE_NOT_FOUND: "file not found",
    SW.RECORD_NOT_FOUND: "record not found",
    SW.OUT_OF_MEMORY: "not enough memory",
    SW.WRONG_PARAMETERS: "wrong P1 or P2",
    SW.DATA_DOES_NOT_FIT: "data too long or too short for the object",
    SW.REFERENCE_NOT_FOUND: "key or password not found",
    SW.DUPLICATED_OBJECT: "object exists already",
    SW.DF_NAME_EXISTS: "AID exists already",
    SW.OFFSET_TOO_BIG: "offset too big",
    SW.INSTRUCTION_NOT_SUPPORTED: "instruction not supported",
    SW.CLASS_NOT_SUPPORTED: "class not supported",
    SW.INTERNAL_ERROR: "internal error",
}

# By SW1, for the status words that a fault injects.
_CLASSES = {
    0x61: "more data available",
    0x62: "warning, memory unchanged",
    0x63: "warning, memory changed",
    0x64: "execution error, memory unchanged",
    0x65: "execution error, memory changed",
    0x66: "security error",
    0x67: "wrong length",
    0x68: "function in CLA not supported",
    0x69: "command not allowed",
    0x6A: "wrong parameters",
    0x6C: "wrong Le",
}


def meaning(status: int) -> str:
    if status in _MEANINGS:
        return _MEANINGS[status]
    if status & ~_LOW_NIBBLE == SW.COUNTER:
        tries = status & _LOW_NIBBLE
        return "1 try left" if tries == 1 else f"{tries} tries left"
    if status & ~_LOW_NIBBLE == SW.TRANSPORT_STATUS:
        return "password under transport protection"
    return _CLASSES.get(status >> 8, "unknown status")
