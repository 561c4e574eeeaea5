"""Slots that hold cards, their faults and keypad, and steering them from outside. No transport is known here."""
