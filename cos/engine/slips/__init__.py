"""Finds out how a wrong MAC, cryptogram or PACE token came about, by trying the usual mistakes on it.

This runs after the card has answered, and only for observers. So no answer depends on it, and a right command
never pays for it.
"""
