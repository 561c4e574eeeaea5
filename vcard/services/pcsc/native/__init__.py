"""vcard's own reader driver. `ifd/ifdvcard.c` runs inside pcscd and only relays; the reader's behaviour is here."""
