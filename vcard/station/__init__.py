"""A rig behind pcscd, with its steering socket: what `run`, `exec`, `doctor` and the pytest plugin set up."""

from vcard.station.assembly import Station

__all__ = ["Station"]
