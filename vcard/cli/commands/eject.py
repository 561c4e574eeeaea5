"""`vcard eject`."""

from vcard.cli import steering

command = steering.command_for("eject")
