"""Published vectors, and a random source that replays their secrets."""

import json

from tests.support.shared import shared

PACE_VECTORS = ["bsi_eac_worked_example_pace_ecdh_gm", "icao9303_11_g1_pace_ecdh_gm"]


def vector(name):
    return json.loads(shared(f"vectors/{name}.json").read_text())


def replay(*values):
    """Return a random source that yields these hexadecimal numbers in turn."""
    remaining = iter(values)
    return lambda size: int(next(remaining), 16).to_bytes(size)
