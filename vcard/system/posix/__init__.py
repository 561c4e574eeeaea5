"""What Linux and macOS have in common."""

import sys

assert sys.platform != "win32"

from vcard.system.posix.files import FileLock, create_file, create_folder, open_to_append, open_to_read, rename
from vcard.system.posix.folders import TemporaryFolder, own_folders, runtime_folder, user_tag
from vcard.system.posix.shell import as_typed, assignment
from vcard.system.posix.signals import (
    ALARM,
    ENDING_SIGNALS,
    after_fork,
    death_of,
    is_broken_pipe,
    ring_alarm,
    signals_blocked,
    unblock_signals,
)
from vcard.system.posix.sockets import (
    RESERVED_PORT,
    Poller,
    connect_at,
    give_up_after,
    is_served,
    listen_at,
    reset_on_close,
    send_now,
)

__all__ = [
    "ALARM",
    "ENDING_SIGNALS",
    "RESERVED_PORT",
    "FileLock",
    "Poller",
    "TemporaryFolder",
    "after_fork",
    "as_typed",
    "assignment",
    "connect_at",
    "create_file",
    "create_folder",
    "death_of",
    "give_up_after",
    "is_broken_pipe",
    "is_served",
    "listen_at",
    "open_to_append",
    "open_to_read",
    "own_folders",
    "rename",
    "reset_on_close",
    "ring_alarm",
    "runtime_folder",
    "send_now",
    "signals_blocked",
    "unblock_signals",
    "user_tag",
]
