"""One module a subject, each with a `measure()` that yields `Figure`s."""
