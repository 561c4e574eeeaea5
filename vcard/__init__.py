"""Virtual smart cards for PC/SC."""
