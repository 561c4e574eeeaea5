"""Whatever differs between operating systems, under one set of names.

`linux`, `macos` and `windows` each define all of them, and the first two share most through `posix`.
"""

import sys

from vcard.errors import VcardError

if sys.platform == "win32":
    from vcard.system import windows as _system
elif sys.platform == "linux":
    from vcard.system import linux as _system
else:
    from vcard.system import macos as _system

NAME: str = _system.NAME
"""The system as people call it: "Linux", "macOS" or "Windows"."""

# Files
FileLock = _system.FileLock
create_file = _system.create_file
create_folder = _system.create_folder
open_to_read = _system.open_to_read
open_to_append = _system.open_to_append
rename = _system.rename

# Sockets
RESERVED_PORT = _system.RESERVED_PORT
Poller = _system.Poller
connect_at = _system.connect_at
give_up_after = _system.give_up_after
is_served = _system.is_served
listen_at = _system.listen_at
reset_on_close = _system.reset_on_close
send_now = _system.send_now
wakeable = _system.wakeable

# Folders that end with this process
TemporaryFolder = _system.TemporaryFolder
own_folders = _system.own_folders
runtime_folder = _system.runtime_folder
user_tag = _system.user_tag

# Processes and signals
ALARM = _system.ALARM
ENDING_SIGNALS = _system.ENDING_SIGNALS
ProcessFamily = _system.ProcessFamily
after_fork = _system.after_fork
death_of = _system.death_of
environment_as_given = _system.environment_as_given
is_broken_pipe = _system.is_broken_pipe
ring_alarm = _system.ring_alarm
run_in_foreground = _system.run_in_foreground
signals_blocked = _system.signals_blocked
unblock_signals = _system.unblock_signals

# Lines for the user's shell
as_typed = _system.as_typed
assignment = _system.assignment


def require_linux(what: str) -> None:
    """Refuse, on any other system, what needs a pcscd of our own or p11-kit. `what` is, say, "`vcard exec`"."""
    if NAME != "Linux":
        raise VcardError(
            f"{what} needs Linux, and this is {NAME}; run it in WSL or in vcard's container, "
            "or feed this system's own vpcd with `vcard run --host localhost`"
        )
