"""Secure channels with known keys."""

from dataclasses import replace

from cos.crypto.session import AesSession
from vcard.terminal import Connection, pace


def inject_keys(card, enc_key, mac_key, *, channel=0, ssc=0):
    """Give a channel the status of PACE with the CAN, but these session keys."""
    pace(Connection(card, channel=channel), "123123")
    state = card.engine.state.channels[channel]
    state.session = replace(state.session, keys=AesSession(enc_key, mac_key, ssc))
