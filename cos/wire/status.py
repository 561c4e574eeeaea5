"""Status words [ISO 7816-4; gemSpec_COS 16.2], and the refusal that carries one."""

from enum import IntEnum


class SW(IntEnum):
    """The status words, by name."""

    OK = 0x9000
    DATA_TRUNCATED = 0x6200
    END_REACHED = 0x6282
    FILE_DEACTIVATED = 0x6283
    FILE_TERMINATED = 0x6285
    RECORD_DEACTIVATED = 0x6287
    TRANSPORT_STATUS = 0x62C0  # the low nibble names the kind of protection
    PASSWORD_DISABLED = 0x62D0
    AUTHENTICATION_FAILED = 0x6300
    COUNTER = 0x63C0  # the low nibble counts the tries left
    NO_AUTHENTICATION = 0x63CF
    EXECUTION_ERROR = 0x6400
    MEMORY_FAILURE = 0x6581
    WRONG_LENGTH = 0x6700
    CHANNEL_CLOSED = 0x6881
    SECURE_MESSAGING_UNSUPPORTED = 0x6882
    LAST_COMMAND_EXPECTED = 0x6883
    CHAINING_UNSUPPORTED = 0x6884
    COMMAND_INCOMPATIBLE = 0x6981
    SECURITY_STATUS_NOT_SATISFIED = 0x6982
    BLOCKED = 0x6983
    REFERENCE_DATA_UNUSABLE = 0x6984
    CONDITIONS_NOT_SATISFIED = 0x6985
    NO_CURRENT_EF = 0x6986
    SM_OBJECT_MISSING = 0x6987
    SM_OBJECT_INCORRECT = 0x6988
    WRONG_DATA = 0x6A80
    UNSUPPORTED_FUNCTION = 0x6A81
    FILE_NOT_FOUND = 0x6A82
    RECORD_NOT_FOUND = 0x6A83
    OUT_OF_MEMORY = 0x6A84
    WRONG_PARAMETERS = 0x6A86
    DATA_DOES_NOT_FIT = 0x6A87
    REFERENCE_NOT_FOUND = 0x6A88
    DUPLICATED_OBJECT = 0x6A89
    DF_NAME_EXISTS = 0x6A8A
    OFFSET_TOO_BIG = 0x6B00
    INSTRUCTION_NOT_SUPPORTED = 0x6D00
    CLASS_NOT_SUPPORTED = 0x6E00
    INTERNAL_ERROR = 0x6F00


class Refusal(Exception):
    """The card ends the command with `status`. The reason is for the trace and never holds a secret."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status
        self.reason = reason
