"""Windows, through pywin32."""

import sys

if sys.platform == "win32":
    from vcard.system.windows.files import FileLock, create_file, create_folder, open_to_append, open_to_read, rename
    from vcard.system.windows.folders import TemporaryFolder, own_folders, runtime_folder, user_tag
    from vcard.system.windows.processes import (
        ALARM,
        ENDING_SIGNALS,
        ProcessFamily,
        after_fork,
        death_of,
        environment_as_given,
        is_broken_pipe,
        ring_alarm,
        run_in_foreground,
        signals_blocked,
        unblock_signals,
    )
    from vcard.system.windows.shell import as_typed, assignment
    from vcard.system.windows.sockets import (
        RESERVED_PORT,
        Poller,
        connect_at,
        give_up_after,
        is_served,
        listen_at,
        reset_on_close,
        send_now,
        wakeable,
    )

    NAME = "Windows"

    __all__ = [
        "ALARM",
        "ENDING_SIGNALS",
        "NAME",
        "RESERVED_PORT",
        "FileLock",
        "Poller",
        "ProcessFamily",
        "TemporaryFolder",
        "after_fork",
        "as_typed",
        "assignment",
        "connect_at",
        "create_file",
        "create_folder",
        "death_of",
        "environment_as_given",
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
        "run_in_foreground",
        "runtime_folder",
        "send_now",
        "signals_blocked",
        "unblock_signals",
        "user_tag",
        "wakeable",
    ]
else:
    __path__ = []  # A tool that imports every module of vcard then finds none here that it cannot import.
