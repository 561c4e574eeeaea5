"""The terminal's end of the wire, free of I/O so that a profile can use it too. Users import it as `vcard.terminal`."""
