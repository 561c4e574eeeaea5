"""Looks into a card's stored state, past its access rules: what `vcard show` is made of."""
