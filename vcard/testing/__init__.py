"""For tests that use cards. The fixtures are in `vcard.testing.plugin`, which pytest loads by itself."""
