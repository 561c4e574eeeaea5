"""Life-cycle states [gemSpec_COS 8.1.3; TR-03109-2 3.3.2]."""

from enum import IntEnum


class LifeCycle(IntEnum):
    """Ordered as in N020.600: a later state of a folder overrides an earlier one of its content."""

    INITIALISATION = 0
    ACTIVE = 1
    DEACTIVATED = 2
    TERMINATED = 3
