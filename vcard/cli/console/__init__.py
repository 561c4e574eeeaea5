"""Talking to one card by hand or by script: what `vcard apdu` is made of."""
