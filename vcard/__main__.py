"""`python -m vcard`."""

from vcard.cli import main

main()
