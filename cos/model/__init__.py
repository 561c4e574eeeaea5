"""A card's persistent state: its objects and their access rules."""
