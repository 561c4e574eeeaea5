"""The card's side: the tokens that each card provides, and their commands. All I/O goes through a `Link`."""
