"""`vcard status`."""

from vcard.cli import steering

command = steering.command_for("status")
