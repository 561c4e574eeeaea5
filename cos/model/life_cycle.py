"""Life-cycle states [gemSpec_COS 8.1.3; TR-03109-2 3.3.2]."""

from enum import IntEnum


class LifeCycle(IntEnum):
    """An object's state, ordered as in N020.600: a folder's later state overrides its content's earlier one."""

    INITIALISATION = 0
    ACTIVE = 1
    DEACTIVATED = 2
    TERMINATED = 3
