"""Handlers that more than one dialect uses."""
