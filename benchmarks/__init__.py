"""Speed targets. Each module of `subjects` has a `measure()` that yields `Figure`s."""
