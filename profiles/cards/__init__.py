"""One module or package for each profile, found by `profiles.catalog`. Shared parts live outside this package."""
