"""A running vcard: its slots and services, what can be done to it, and what has happened in it."""
