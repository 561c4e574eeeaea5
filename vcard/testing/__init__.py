"""For tests that use cards. The fixtures are in `vcard.testing.plugin`, which pytest loads by itself."""


class UnstruckFaultWarning(UserWarning):
    """A test has ended with a fault that never struck."""
