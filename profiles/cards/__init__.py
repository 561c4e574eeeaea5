"""One module or package a profile, found by `profiles.catalog`. What cards share lives outside this package."""
